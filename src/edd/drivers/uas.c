// SCSI commands on USB, by USB Attached SCSI (UAS) without streams.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOW
#include "edd/drivers/usb.h" // usbio_data
#include "edd/edd.h" // edd_uas_process_op
#include "edd/state/drive.h" // STACK_TO_FLAT
#include "hw/blockcmd.h" // scsi_fill_cmd
#include "string.h" // memset
#include "util.h" // msleep

#define UAS_COMMAND        1
#define UAS_SENSE          3
#define UAS_RESPONSE       4
#define UAS_MANAGE         5
#define UAS_READ_READY     6
#define UAS_WRITE_READY    7
#define UAS_ABORT_TASK     1
#define UAS_MANAGE_BYTES   16
#define UAS_COMMAND_BYTES  32
#define UAS_STALE_UNITS    3

// An information unit, with the fields of each kind that are used here.
struct uas_unit_s {
    u8 kind, reserved1;
    u16 tag;
    u8 function, reserved2;
    union {
        u16 task;
        u8 status;
    };
    u8 lun[8];
    u8 cdb[96]; // or sense data
} PACKED;

static void
uas_prepare(struct uas_unit_s *unit, u8 kind, u8 lun)
{
    memset(unit, 0, sizeof(*unit));
    unit->kind = kind;
    unit->lun[1] = lun;
}

// Receive the next unit about the last command, past any about an earlier one.
static int
uas_receive(struct usb_pipe *status_fl, struct uas_unit_s *unit)
{
    int i;
    for (i = 0; i <= UAS_STALE_UNITS; i++) {
        unit->tag = 0;
        int result = usb_send_bulk(status_fl, USB_DIR_IN, STACK_TO_FLAT(unit)
                                   , sizeof(*unit));
        if (result < 0)
            return result;
        if (unit->tag == GET_LOW(UsbioTag))
            return 0;
    }
    return USB_EHALTED;
}

// Send a unit with a new tag, and replace it with the answer.
static int
uas_exchange(struct usb_pipe *command_fl, struct usb_pipe *status_fl
             , struct uas_unit_s *unit, int bytes)
{
    unit->tag = usbio_next_tag();
    return (usb_send_bulk(command_fl, USB_DIR_OUT, STACK_TO_FLAT(unit), bytes)
            ?: uas_receive(status_fl, unit));
}

int
edd_uas_process_op(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                   , struct usb_pipe *out_fl, struct usb_pipe *command_fl
                   , struct usb_pipe *status_fl)
{
    struct uas_unit_s unit;
    if (op->command == CMD_ABORT) {
        msleep(USBIO_SETTLE_MS);
        usbio_clear_halt(in_fl, USB_DIR_IN);
        usbio_clear_halt(out_fl, USB_DIR_OUT);
        usbio_clear_halt(status_fl, USB_DIR_IN);
        usbio_clear_halt(command_fl, USB_DIR_OUT);
        uas_prepare(&unit, UAS_MANAGE, lun);
        unit.function = UAS_ABORT_TASK;
        unit.task = GET_LOW(UsbioTag);
        return (uas_exchange(command_fl, status_fl, &unit, UAS_MANAGE_BYTES)
                ? usbio_reset_port(in_fl, out_fl, command_fl, status_fl)
                : DISK_RET_SUCCESS);
    }

    uas_prepare(&unit, UAS_COMMAND, lun);
    int blocksize = scsi_fill_cmd(op, unit.cdb, 16);
    if (blocksize < 0)
        return default_process_op(op);
    int result = uas_exchange(command_fl, status_fl, &unit, UAS_COMMAND_BYTES);
    int read = scsi_is_read(op), cut = USB_SHORT;
    if (!result && op->count && blocksize
        && unit.kind == (read ? UAS_READ_READY : UAS_WRITE_READY)) {
        cut = usbio_data(read ? in_fl : out_fl, read ? USB_DIR_IN : USB_DIR_OUT
                         , op->buf_fl, op->count * blocksize);
        result = cut < 0 ? cut : uas_receive(status_fl, &unit);
    }
    if (result || unit.kind != UAS_SENSE)
        return usbio_failure(result);
    int moved_all = !cut || !op->count;
    if (unit.status) {
        edd_note_sense(op, STACK_TO_FLAT(&unit.cdb[0]), moved_all);
        return DISK_RET_EBADTRACK;
    }
    return moved_all || !usbio_moves_sectors(op) ? DISK_RET_SUCCESS : DISK_RET_EPARTIAL;
}
