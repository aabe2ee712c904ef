// Send one command to a driver, and see that it is over on return.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A command that has timed out may still move data, into memory that is no
// longer the caller's or onto the disk.  All recovery from that is here; whether
// to try again is decided above, once the command is dead.

#include "edd/drivers/ata/disk.h" // atadisk_process_op
#include "edd/drivers/ata/ide.h" // ide_end_command
#include "edd/drivers/buses.h" // edd_bus
#include "edd/drivers/command.h" // edd_send_command
#include "edd/drivers/sense_data.h" // sense_data_intercept
#include "edd/state/status.h" // DISK_RET_ETIMEOUT
#include "hw/pci.h" // pci_config_maskw
#include "hw/pci_regs.h" // PCI_COMMAND
#include "output.h" // dprintf

// During POST, in 32-bit mode, a drive may have no EDD state yet.
static int
command_has_state(struct drive_s *drive_fl)
{
    return MODESEGMENT || drive_fl->edd_fl;
}

// The last resort, which costs every drive on the controller.
static void
command_cut_off(struct drive_s *drive_fl)
{
    if (command_has_state(drive_fl) && !GET_EDD(drive_fl, path.on_isa)
        && GET_EDD(drive_fl, path.interface) != PATH_NONE)
        pci_config_maskw(GET_EDD(drive_fl, path.address), PCI_COMMAND
                         , PCI_COMMAND_MASTER, 0);
}

// Have a driver end its last command.  It gives DISK_RET_ETIMEOUT if it cannot,
// and DISK_RET_ECONTROLLER if the device is then not ready for another.
static int
command_abort(struct drive_s *drive_fl)
{
    struct disk_op_s op = { .drive_fl = drive_fl, .command = CMD_ABORT };
    if (!MODESEGMENT && edd_bus(drive_fl)->end_command) {
        edd_bus(drive_fl)->end_command(drive_fl);
        return DISK_RET_SUCCESS;
    }
    int status = (!MODESEGMENT && edd_bus(drive_fl)->abort
                  ? edd_bus(drive_fl)->abort(drive_fl) : process_driver_op(&op));
    dprintf(1, "drive %p: abort gave %x\n", drive_fl, status);
    if (status == DISK_RET_ETIMEOUT)
        command_cut_off(drive_fl);
    return status;
}

// Clean up after a driver's failure; return the status that names it best.
static int
command_recover(struct drive_s *drive_fl, int status)
{
    u32 traits = MODESEGMENT ? GET_EDD(drive_fl, traits) : edd_bus(drive_fl)->traits;
    int is_vague = status == DISK_RET_EBADTRACK;
    if (!MODESEGMENT && edd_bus(drive_fl)->end_command)
        return (is_vague ? edd_bus(drive_fl)->end_command(drive_fl) : 0) ?: status;
    if (MODESEGMENT && CONFIG_ATA && (traits & BUS_IDE))
        return (is_vague ? ide_end_command(drive_fl) : 0) ?: status;
    if ((status == DISK_RET_ETIMEOUT || status == DISK_RET_ECONTROLLER
         || (is_vague && (traits & BUS_ABORT_ALL)))
        && command_abort(drive_fl) == DISK_RET_ECONTROLLER && command_has_state(drive_fl))
        edd_change_flags(drive_fl, 0, EDD_UNSETTLED);
    return status;
}

// End whatever the drive is doing, and make it ready for a command.
void
edd_settle(struct drive_s *drive_fl)
{
    if (command_has_state(drive_fl))
        edd_change_flags(drive_fl, EDD_UNSETTLED, 0);
    command_abort(drive_fl);
    if (CONFIG_EDD_ATA && command_has_state(drive_fl) && (edd_flags(drive_fl) & EDD_IS_ATA))
        atadisk_configure(drive_fl);
}

int VISIBLE32FLAT
edd_send_command_32(struct disk_op_s *op)
{
    return edd_send_command(op);
}

// The drive is a hard disk or a CD drive.
int
edd_send_command(struct disk_op_s *op)
{
    struct drive_s *drive_fl = op->drive_fl;
    if (MODESEGMENT && (GET_EDD(drive_fl, traits) & BUS_32BIT))
        return call32(edd_send_command_32, STACK_TO_FLAT(op), DISK_RET_EPARAM);
    u32 flags = command_has_state(drive_fl) ? edd_flags(drive_fl) : 0;
    // It has had time to come round; else this command would only time out.
    if (flags & EDD_UNSETTLED)
        edd_settle(drive_fl);
    if (sense_data_intercept(op))
        return DISK_RET_SUCCESS;
    if (CONFIG_EDD_ATA && (flags & EDD_IS_ATA)
        && (op->command == CMD_READ || op->command == CMD_WRITE
            || op->command == CMD_VERIFY)) {
        int status = atadisk_process_op(op);
        // It has reset the drive if it had to.
        if (status == DISK_RET_ETIMEOUT || status == DISK_RET_ECONTROLLER)
            atadisk_configure(drive_fl);
        return status;
    }
    int status = process_driver_op(op);
    return status ? command_recover(drive_fl, status) : status;
}
