// Reach an ATA drive during a resume from S3.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/ahci.h" // ahci_start_port
#include "edd/drivers/ata/wake.h" // wake_prepare
#include "edd/state/drive.h" // edd_is_on
#include "hw/ahci.h" // struct ahci_port_s
#include "hw/ata.h" // struct atadrive_s
#include "hw/pci.h" // pci_config_readl
#include "hw/pci_regs.h" // PCI_COMMAND
#include "hw/pcidevice.h" // struct pci_device

// The PCI registers that lead to a drive: those of each bridge on the way,
// from the root down, and then its controller's.
struct wake_s {
    struct drive_s *drive;
    int count;
    struct wake_register_s {
        u16 bdf;
        u8 offset;
        u32 value;
    } registers[];
};

#define WAKE_PER_DEVICE 5 // registers, at most

static void
wake_note(struct wake_s *wake, u16 bdf, u8 offset)
{
    wake->registers[wake->count++] = (struct wake_register_s){
        bdf, offset, pci_config_readl(bdf, offset) };
}

static void
wake_note_bridges(struct wake_s *wake, struct pci_device *bridge)
{
    if (!bridge)
        return;
    wake_note_bridges(wake, bridge->parent);
    wake_note(wake, bridge->bdf, PCI_PRIMARY_BUS);
    wake_note(wake, bridge->bdf, PCI_IO_BASE);
    wake_note(wake, bridge->bdf, PCI_MEMORY_BASE);
    wake_note(wake, bridge->bdf, PCI_COMMAND);
}

// During POST, note what S3 will make the hardware forget, in memory from take().
struct wake_s *
wake_prepare(struct drive_s *drive, void *(*take)(u32 bytes))
{
    int is_ahci = edd_is_on(drive, BUS_AHCI), devices = 0, bar;
    struct pci_device *step, *pci = (
        is_ahci ? container_of(drive, struct ahci_port_s, drive)->ctrl->pci_tmp
        : container_of(drive, struct atadrive_s, drive)->chan_gf->pci_tmp);
    for (step = pci; step; step = step->parent)
        devices++;
    struct wake_s *wake = take(
        sizeof(*wake) + devices * WAKE_PER_DEVICE * sizeof(wake->registers[0]));
    if (!wake)
        return NULL;
    wake->drive = drive;
    wake->count = 0;
    if (!pci)
        return wake;

    wake_note_bridges(wake, pci->parent);
    if (is_ahci)
        wake_note(wake, pci->bdf, PCI_BASE_ADDRESS_5);
    else
        for (bar = PCI_BASE_ADDRESS_0; bar <= PCI_BASE_ADDRESS_3; bar += 4)
            wake_note(wake, pci->bdf, bar);
    wake_note(wake, pci->bdf, PCI_COMMAND);
    return wake;
}

// Trade a register's value for the one noted; a second call undoes the first.
static void
wake_swap(struct wake_register_s *reg)
{
    u32 found = pci_config_readl(reg->bdf, reg->offset);
    pci_config_writel(reg->bdf, reg->offset, reg->value);
    reg->value = found;
}

// Make the drive take commands; return 0 if it does.  wake_end() must follow.
int
wake_begin(struct wake_s *wake)
{
    int i;
    for (i = 0; i < wake->count; i++)
        wake_swap(&wake->registers[i]);
    if (CONFIG_AHCI && edd_is_on(wake->drive, BUS_AHCI))
        return ahci_start_port(wake->drive);
    return 0;
}

// Leave the hardware as it was found: the system may have other plans for it.
void
wake_end(struct wake_s *wake)
{
    if (CONFIG_AHCI && edd_is_on(wake->drive, BUS_AHCI))
        ahci_stop_port(wake->drive);
    int i = wake->count;
    while (i--)
        wake_swap(&wake->registers[i]);
}
