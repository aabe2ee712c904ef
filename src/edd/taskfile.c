// Send any ATA command, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_ATA
#include "edd/taskfile.h" // struct taskfile_s
#include "farptr.h" // GET_FLATPTR
#include "stacks.h" // yield
#include "std/disk.h" // DISK_RET_EPARAM
#include "util.h" // timer_calc

// Call this between two polls of a drive; it says when to give up.  The clock
// and a yield cost far more than a poll, so they get one turn in 256.
int
taskfile_expired(struct taskfile_s *tf, struct deadline_s *deadline)
{
    if (++deadline->polls)
        return 0;
    if (!deadline->elapsed || timer_check(deadline->next)) {
        if (deadline->elapsed >= tf->seconds)
            return 1;
        if (!MODESEGMENT && deadline->elapsed && tf->tick)
            tf->tick();
        deadline->elapsed++;
        deadline->next = timer_calc(1000);
    }
    yield();
    return 0;
}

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
