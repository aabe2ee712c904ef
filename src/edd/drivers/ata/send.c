// Send any ATA command, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_ATA
#include "edd/drivers/ata/ahci.h" // ahci_send
#include "edd/drivers/ata/ide.h" // ide_send
#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/state/drive.h" // GET_EDD
#include "std/disk.h" // DISK_RET_EPARAM

// Send a command.  After DISK_RET_ETIMEOUT the drive has been reset, so that it
// takes the next one.  AHCI needs 32-bit mode.
int
taskfile_send(struct drive_s *drive_fl, struct taskfile_s *tf)
{
    u32 traits = GET_EDD(drive_fl, traits);
    tf->status = tf->error = 0;
    if (CONFIG_ATA && (traits & BUS_IDE))
        return ide_send(drive_fl, tf);
    if (CONFIG_AHCI && !MODESEGMENT && (traits & BUS_AHCI))
        return ahci_send(drive_fl, tf);
    return DISK_RET_EPARAM;
}
