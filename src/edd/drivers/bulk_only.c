// SCSI commands on USB, by the bulk-only transport.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOWFLAT
#include "edd/drivers/usb.h" // usbio_data
#include "edd/edd.h" // edd_bulk_only_process_op
#include "edd/state/drive.h" // STACK_TO_FLAT
#include "hw/blockcmd.h" // scsi_fill_cmd
#include "string.h" // memset
#include "util.h" // msleep

#define BOT_COMMAND_SIGNATURE   0x43425355
#define BOT_STATUS_SIGNATURE    0x53425355
#define BOT_REQUEST_RESET       0xff
#define BOT_FAILED              1

struct bot_command_s {
    u32 signature, tag, bytes;
    u8 dir, lun, cdb_size;
    u8 cdb[16];
} PACKED;

struct bot_status_s {
    u32 signature, tag, residue;
    u8 status;
} PACKED;

// Reset recovery, as in 5.3.4 of the bulk-only specification.
static int
bot_reset(struct usb_pipe *in_fl, struct usb_pipe *out_fl)
{
    msleep(USBIO_SETTLE_MS);
    int result = usbio_request(in_fl, USB_TYPE_CLASS | USB_RECIP_INTERFACE
                               , BOT_REQUEST_RESET, GET_LOWFLAT(in_fl->interface));
    result |= usbio_clear_halt(in_fl, USB_DIR_IN);
    result |= usbio_clear_halt(out_fl, USB_DIR_OUT);
    return result ? DISK_RET_ECONTROLLER : DISK_RET_SUCCESS;
}

// A stall or an empty packet may come first.
static int
bot_read_status(struct usb_pipe *in_fl, struct bot_status_s *status)
{
    int tries = 2, result;
    do
        result = usb_send_bulk(in_fl, USB_DIR_IN, STACK_TO_FLAT(status)
                               , sizeof(*status));
    while (--tries && (result == USB_SHORT
                       || (result == USB_EHALTED
                           && !usbio_clear_halt(in_fl, USB_DIR_IN))));
    return result;
}

int
edd_bulk_only_process_op(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                         , struct usb_pipe *out_fl)
{
    if (op->command == CMD_ABORT)
        return bot_reset(in_fl, out_fl);
    struct bot_command_s command;
    memset(&command, 0, sizeof(command));
    int blocksize = scsi_fill_cmd(op, command.cdb, sizeof(command.cdb));
    if (blocksize < 0)
        return default_process_op(op);
    command.signature = BOT_COMMAND_SIGNATURE;
    command.tag = usbio_next_tag();
    command.bytes = op->count * blocksize;
    command.dir = scsi_is_read(op) ? USB_DIR_IN : USB_DIR_OUT;
    command.lun = lun;
    command.cdb_size = edd_scsi_cdb_size(command.cdb);
    int result = usb_send_bulk(out_fl, USB_DIR_OUT, STACK_TO_FLAT(&command)
                               , sizeof(command));
    if (result)
        return usbio_failure(result);

    // A device that has less data than this stalls, or sends a short packet.
    struct usb_pipe *pipe_fl = command.dir ? in_fl : out_fl;
    int cut = usbio_data(pipe_fl, command.dir, op->buf_fl, command.bytes);
    if (cut == USB_ETIMEOUT
        || (cut == USB_EHALTED && usbio_clear_halt(pipe_fl, command.dir)))
        return usbio_failure(cut);

    // Some skip the data, so that their status lands in its place.
    struct bot_status_s status = { 0 };
    if (cut == USB_SHORT && command.bytes >= sizeof(status))
        memcpy_fl(STACK_TO_FLAT(&status), op->buf_fl, sizeof(status));
    if (status.signature != BOT_STATUS_SIGNATURE || status.tag != command.tag)
        result = bot_read_status(in_fl, &status);
    // Some have a wrong signature, and some a wrong tag; SeaBIOS boots those.
    if (result || status.status > BOT_FAILED
        || (status.signature != BOT_STATUS_SIGNATURE && status.tag != command.tag))
        return usbio_failure(result);
    if (status.status)
        return DISK_RET_EBADTRACK;
    // Some state a residue after a whole read.  Of a write it is all we know.
    if (usbio_moves_sectors(op) && (cut || (!command.dir && status.residue)))
        return DISK_RET_ECONTROLLER;
    return DISK_RET_SUCCESS;
}
