// The tertiary and quaternary AT channels.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/buses.h" // edd_bus
#include "edd/edd.h" // edd_probe_channels
#include "edd/setup/channels.h" // channels_is_extra
#include "hw/ata.h" // ata_add_channel
#include "output.h" // snprintf
#include "util.h" // bootprio_find_path
#include "x86.h" // inb

// The Standard AT Compatible Register Map; the interrupts are customary.
static const struct {
    u16 base, control;
    u8 irq;
} ExtraChannels[] = {
    { 0x1e8, 0x3ee, 11 },
    { 0x168, 0x36e, 10 },
};

#define CHANNELS_FIRST_EXTRA 2

// Nothing drives the bus, or only the pull-down resistor on bit 7 does.
static int
channels_floating(u8 status)
{
    return (status | ATA_CB_STAT_BSY) == 0xff;
}

// 3EEh belongs to COM3 unless there is a drive.  SeaBIOS's detection writes to
// a control register only after the command registers have shown one.
void
edd_probe_channels(void)
{
    u32 i;
    for (i = 0; i < ARRAY_SIZE(ExtraChannels); i++) {
        u16 base = ExtraChannels[i].base;
        if (!channels_floating(inb(base + ATA_CB_STAT)))
            ata_add_channel(CHANNELS_FIRST_EXTRA + i, ExtraChannels[i].irq, base
                            , ExtraChannels[i].control - ATA_CB_DC);
    }
}

int
channels_is_extra(struct drive_s *drive)
{
    return ((edd_bus(drive)->traits & BUS_IDE)
            && (container_of(drive, struct atadrive_s, drive)->chan_gf->chanid
                >= CHANNELS_FIRST_EXTRA));
}

// The place of such a drive in the boot order, or -1.
int
channels_priority(struct drive_s *drive)
{
    struct atadrive_s *adrive = container_of(drive, struct atadrive_s, drive);
    char path[64];
    snprintf(path, sizeof(path), "/pci@i0cf8/isa@*/ide@%04x/drive@*/disk@%x"
             , adrive->chan_gf->iobase1, adrive->slave);
    return bootprio_find_path(path);
}
