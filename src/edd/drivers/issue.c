// Give one command to a driver, and see that it is over on return.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A command that has timed out may still move data, into memory that is no
// longer the caller's or onto the disk.  All recovery from that is here; whether
// to try again is decided above, once the command is dead.

#include "edd/drivers/ata/disk.h" // atadisk_process_op
#include "edd/drivers/ata/submit.h" // taskfile_end_command
#include "edd/drivers/issue.h" // edd_issue
#include "edd/drivers/nvme.h" // nvmeio_reset
#include "edd/state/drive.h" // GET_EDD
#include "edd/state/status.h" // DISK_RET_ETIMEOUT
#include "hw/pci.h" // pci_config_maskw
#include "hw/pci_regs.h" // PCI_COMMAND
#include "output.h" // dprintf

// The last resort, which costs every drive on the controller.
static void
issue_cut_off(struct drive_s *drive_fl)
{
    if (GET_FLATPTR(drive_fl->edd_fl) && !GET_EDD(drive_fl, path.on_isa)
        && GET_EDD(drive_fl, path.interface) != PATH_NONE)
        pci_config_maskw(GET_EDD(drive_fl, path.address), PCI_COMMAND
                         , PCI_COMMAND_MASTER, 0);
}

// Have a driver end its last command.  It gives DISK_RET_ETIMEOUT if it cannot,
// and DISK_RET_ECONTROLLER if the device is then not ready for another.
static int
issue_abort(struct drive_s *drive_fl, u8 type)
{
    struct disk_op_s op = { .drive_fl = drive_fl, .command = CMD_ABORT };
    int status = (CONFIG_NVME && !MODESEGMENT && type == DTYPE_NVME
                  ? nvmeio_reset(drive_fl) : process_driver_op(&op));
    dprintf(1, "drive %p: abort gave %x\n", drive_fl, status);
    if (status == DISK_RET_ETIMEOUT)
        issue_cut_off(drive_fl);
    return status;
}

// Clean up after a failure; return the status that names it best.
static int
issue_recover(struct drive_s *drive_fl, u8 type, int ours, int status)
{
    if (ours) {
        // taskfile_run() has reset the drive if it had to.
        if (status == DISK_RET_ETIMEOUT || status == DISK_RET_ECONTROLLER)
            atadisk_configure(drive_fl);
    } else if (type == DTYPE_ATA || type == DTYPE_ATA_ATAPI
               || type == DTYPE_AHCI || type == DTYPE_AHCI_ATAPI) {
        // SeaBIOS's ATA drivers do not tell a time-out from an error.
        if (status == DISK_RET_EBADTRACK)
            return taskfile_end_command(drive_fl) ?: status;
    } else if (status == DISK_RET_ETIMEOUT || status == DISK_RET_ECONTROLLER
               || (type == DTYPE_SDCARD && status == DISK_RET_EBADTRACK)) {
        if (issue_abort(drive_fl, type) == DISK_RET_ECONTROLLER
            && GET_FLATPTR(drive_fl->edd_fl))
            SET_EDD(drive_fl, flags, GET_EDD(drive_fl, flags) | EDD_UNSETTLED);
    }
    return status;
}

// The way in for drivers that need 32-bit mode.
int VISIBLE32FLAT
edd_issue_32(struct disk_op_s *op)
{
    return edd_issue(op);
}

int
edd_issue(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    u8 type = GET_FLATPTR(drive_fl->type);
    if (type == DTYPE_FLOPPY)
        return process_driver_op(op);
    if (MODESEGMENT && (type == DTYPE_NVME || type == DTYPE_AHCI
                        || type == DTYPE_AHCI_ATAPI))
        return call32(edd_issue_32, STACK_TO_FLAT(op), DISK_RET_EPARAM);
    u32 flags = GET_FLATPTR(drive_fl->edd_fl) ? GET_EDD(drive_fl, flags) : 0;
    // It has had time to come round; else this command would only time out.
    if (flags & EDD_UNSETTLED) {
        SET_EDD(drive_fl, flags, flags & ~EDD_UNSETTLED);
        issue_abort(drive_fl, type);
    }
    int ours = (CONFIG_EDD_ATA && (flags & EDD_IS_ATA)
                && (op->command == CMD_READ || op->command == CMD_WRITE
                    || op->command == CMD_VERIFY));
    int status = ours ? atadisk_process_op(op) : process_driver_op(op);
    return status ? issue_recover(drive_fl, type, ours, status) : status;
}
