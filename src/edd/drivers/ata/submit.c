// Send any ATA command, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_ATA
#include "edd/drivers/ata/ahci.h" // sata_run
#include "edd/drivers/ata/ide.h" // ide_run
#include "edd/drivers/ata/submit.h" // taskfile_run
#include "farptr.h" // GET_FLATPTR
#include "std/disk.h" // DISK_RET_EPARAM

// Run a command.  After DISK_RET_ETIMEOUT the drive has been reset, so that it
// takes the next one.  AHCI needs 32-bit mode.
int
taskfile_run(struct drive_s *drive_fl, struct taskfile_s *tf)
{
    u8 type = GET_FLATPTR(drive_fl->type);
    tf->status = tf->error = 0;
    if (CONFIG_ATA && (type == DTYPE_ATA || type == DTYPE_ATA_ATAPI))
        return ide_run(drive_fl, tf);
    if (CONFIG_AHCI && !MODESEGMENT
        && (type == DTYPE_AHCI || type == DTYPE_AHCI_ATAPI))
        return sata_run(drive_fl, tf);
    return DISK_RET_EPARAM;
}

// Reset a drive that SeaBIOS's own driver has left inside a command.  Return the
// status of that command, or 0 if it had ended.
int
taskfile_end_command(struct drive_s *drive_fl)
{
    u8 type = GET_FLATPTR(drive_fl->type);
    if (type == DTYPE_ATA || type == DTYPE_ATA_ATAPI)
        return CONFIG_ATA ? ide_end_command(drive_fl) : 0;
    return CONFIG_AHCI && !MODESEGMENT ? sata_end_command(drive_fl) : 0;
}
