// INT 13h function 4Eh: set hardware configuration.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // struct bregs
#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/int13/functions.h" // edd_function
#include "edd/state/drive.h" // struct edd_drive_s
#include "hw/ata.h" // ATA_CMD_SET_FEATURES
#include "std/disk.h" // DISK_RET_SUCCESS

enum {
    MODE_PREFETCH_ON,
    MODE_PREFETCH_OFF,
    MODE_FASTEST_PIO,
    MODE_PIO_0,
    MODE_DEFAULT_PIO,
    MODE_DMA_ON,
    MODE_DMA_OFF,
};

#define FEATURE_TRANSFER_MODE   0x03
#define FEATURE_LOOK_AHEAD_OFF  0x55
#define FEATURE_LOOK_AHEAD_ON   0xaa

#define MODE_SECONDS 10

static int
atamode_set(struct drive_s *drive, u8 feature, u8 value)
{
    struct taskfile_s tf = {
        .command = ATA_CMD_SET_FEATURES, .feature = feature, .count = value,
        .seconds = MODE_SECONDS,
    };
    return taskfile_send(drive, &tf) ? DISK_RET_EPARAM : DISK_RET_SUCCESS;
}

static int
atamode_use_pio(struct drive_s *drive, u8 mode)
{
    int status = atamode_set(drive, FEATURE_TRANSFER_MODE, mode);
    if (!status) {
        drive->edd_fl->pio = mode;
        drive->edd_fl->flags &= ~EDD_DMA;
    }
    return status;
}

static int
atamode_use_dma(struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    if (!edd->bus_master
        || (edd->pio && atamode_use_pio(drive, ATA_MODE_DEFAULT_PIO))
        || atamode_set(drive, FEATURE_TRANSFER_MODE, edd->best_dma))
        return DISK_RET_EPARAM;
    edd->flags |= EDD_DMA;
    return DISK_RET_SUCCESS;
}

// A drive that has one way to move data accepts what is true of it already.
static int
atamode_fixed(struct drive_s *drive, u8 what)
{
    int by_pio = edd_is_on(drive, BUS_PIO);
    int is_true = (what == MODE_PREFETCH_OFF
                   || (by_pio ? what == MODE_DEFAULT_PIO || what == MODE_DMA_OFF
                       : what == MODE_DMA_ON));
    return is_true ? DISK_RET_SUCCESS : DISK_RET_EPARAM;
}

static int
atamode_change(struct drive_s *drive, u8 what)
{
    struct edd_drive_s *edd = drive->edd_fl;
    if ((edd->flags & EDD_IS_ATA) && what <= MODE_PREFETCH_OFF)
        return atamode_set(drive, (what == MODE_PREFETCH_ON ? FEATURE_LOOK_AHEAD_ON
                                   : FEATURE_LOOK_AHEAD_OFF), 0);
    if (!(edd->flags & EDD_IS_ATA) || !edd_is_on(drive, BUS_IDE))
        return atamode_fixed(drive, what);

    switch (what) {
    case MODE_FASTEST_PIO:  return atamode_use_pio(drive, edd->best_pio);
    case MODE_PIO_0:        return atamode_use_pio(drive, ATA_MODE_PIO);
    case MODE_DEFAULT_PIO:  return atamode_use_pio(drive, ATA_MODE_DEFAULT_PIO);
    case MODE_DMA_ON:       return atamode_use_dma(drive);
    case MODE_DMA_OFF:
        edd->flags &= ~EDD_DMA;
        return DISK_RET_SUCCESS;
    default:
        return DISK_RET_EPARAM;
    }
}

// 4Eh.  In: AL = what to change.  Out: AL = 0, as no other drive is affected.
int VISIBLE32FLAT
edd_set_hardware(struct bregs *regs, struct drive_s *drive)
{
    int status = atamode_change(drive, regs->al);
    if (!status)
        regs->al = 0;
    return status;
}
