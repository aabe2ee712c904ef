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
#define BOT_INQUIRY_BYTES       36
#define BOT_CAPACITY_BYTES      8

// What is known of the residues that a bridge states; lower values count doubts.
#define BOT_RESIDUES_DOUBTED    2 // all of its first reads have had one
#define BOT_RESIDUES_TRUE       3
#define BOT_RESIDUES_BOGUS      4

// Beside a failure of the transport, bot_run() gives these bits.
#define BOT_CUT         0x400 // the data ended early
#define BOT_RESIDUE     0x800
#define BOT_REFUSED     0x1000

struct bot_command_s {
    u32 signature, tag, bytes;
    u8 dir, lun, cdb_size;
    u8 cdb[16];
} PACKED;

struct bot_status_s {
    u32 signature, tag, residue;
    u8 status;
} PACKED;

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

// Send a command that has its direction, its length and its CDB.
static int
bot_run(struct bot_command_s *command, void *data_fl, struct usb_pipe *in_fl
        , struct usb_pipe *out_fl)
{
    command->signature = BOT_COMMAND_SIGNATURE;
    command->tag = usbio_next_tag();
    command->cdb_size = edd_scsi_cdb_size(command->cdb);
    int result = usb_send_bulk(out_fl, USB_DIR_OUT, STACK_TO_FLAT(command)
                               , sizeof(*command));
    if (result)
        return usbio_failure(result);

    // A device that has less data than this stalls, or sends a short packet.
    struct usb_pipe *pipe_fl = command->dir ? in_fl : out_fl;
    int cut = usbio_data(pipe_fl, command->dir, data_fl, command->bytes);
    if (cut == USB_ETIMEOUT
        || (cut == USB_EHALTED && usbio_clear_halt(pipe_fl, command->dir)))
        return usbio_failure(cut);

    // Some skip the data, so that their status lands in its place.
    struct bot_status_s status = { 0 };
    if (cut == USB_SHORT && command->bytes >= sizeof(status))
        memcpy_fl(STACK_TO_FLAT(&status), data_fl, sizeof(status));
    if (status.signature != BOT_STATUS_SIGNATURE || status.tag != command->tag)
        result = bot_read_status(in_fl, &status);
    // Some have a wrong signature, and some a wrong tag; SeaBIOS boots those.
    if (result || status.status > BOT_FAILED
        || (status.signature != BOT_STATUS_SIGNATURE && status.tag != command->tag))
        return usbio_failure(result);
    return ((cut ? BOT_CUT : 0) | (status.residue ? BOT_RESIDUE : 0)
            | (status.status ? BOT_REFUSED : 0));
}

// Does the bridge still carry a command?  INQUIRY leaves the drive's news unread, and
// needs no medium, so it gets only the short time-out of POST.
static int noinline
bot_answers(u8 lun, struct usb_pipe *in_fl, struct usb_pipe *out_fl)
{
    struct bot_command_s command;
    memset(&command, 0, sizeof(command));
    command.dir = USB_DIR_IN;
    command.lun = lun;
    command.cdb[0] = CDB_CMD_INQUIRY;
    command.bytes = command.cdb[4] = BOT_INQUIRY_BYTES;
    u8 data[BOT_INQUIRY_BYTES];
    u32 time = GET_LOW(EddCommandTime);
    SET_LOW(EddCommandTime, 0);
    u8 failure = bot_run(&command, STACK_TO_FLAT(&data[0]), in_fl, out_fl);
    SET_LOW(EddCommandTime, time);
    return !failure;
}

// Reset recovery, as in 5.3.4 of the bulk-only specification.  Many bridges accept that
// and stay wedged, until their port is reset.
static int
bot_reset(u8 lun, struct usb_pipe *in_fl, struct usb_pipe *out_fl)
{
    msleep(USBIO_SETTLE_MS);
    int result = usbio_request(in_fl, USB_TYPE_CLASS | USB_RECIP_INTERFACE
                               , BOT_REQUEST_RESET, GET_LOWFLAT(in_fl->interface));
    result |= usbio_clear_halt(in_fl, USB_DIR_IN);
    result |= usbio_clear_halt(out_fl, USB_DIR_OUT);
    // While SeaBIOS is setting the device up, its port is not yet known.
    if (!result && (!GET_LOW(EddCommandTime) || bot_answers(lun, in_fl, out_fl)))
        return DISK_RET_SUCCESS;
    return usbio_reset_port(in_fl, out_fl, NULL, NULL);
}

// One bridge pads a short read and says so; another states a residue that means
// nothing.  Linux knows that one by a residue on an answer of fixed length.  For the
// rest it keeps a list, and we go by whether any read has come without one.
static int
bot_residue_counts(const struct bot_command_s *command, int result, int is_read
                   , struct usb_pipe *in_fl)
{
    u8 known = GET_LOWFLAT(in_fl->residues), opcode = command->cdb[0];
    if (result == BOT_RESIDUE
        && ((opcode == CDB_CMD_INQUIRY && command->bytes == BOT_INQUIRY_BYTES)
            || (opcode == CDB_CMD_READ_CAPACITY && command->bytes == BOT_CAPACITY_BYTES)))
        known = BOT_RESIDUES_BOGUS;
    else if (is_read && !result && known < BOT_RESIDUES_TRUE)
        known = BOT_RESIDUES_TRUE;
    else if (is_read && result == BOT_RESIDUE && known < BOT_RESIDUES_DOUBTED)
        known++;
    SET_LOWFLAT(in_fl->residues, known);
    return ((result & BOT_RESIDUE) && known != BOT_RESIDUES_DOUBTED
            && known != BOT_RESIDUES_BOGUS);
}

int
edd_bulk_only_process_op(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                         , struct usb_pipe *out_fl)
{
    if (op->command == CMD_ABORT)
        return bot_reset(lun, in_fl, out_fl);
    struct bot_command_s command;
    memset(&command, 0, sizeof(command));
    int blocksize = scsi_fill_cmd(op, command.cdb, sizeof(command.cdb));
    if (blocksize < 0)
        return default_process_op(op);
    command.bytes = op->count * blocksize;
    command.dir = scsi_is_read(op) ? USB_DIR_IN : USB_DIR_OUT;
    command.lun = lun;
    int result = bot_run(&command, op->buf_fl, in_fl, out_fl);
    if ((u8)result)
        return result;
    int moved_all = (!bot_residue_counts(&command, result, op->command == CMD_READ, in_fl)
                     && !(result & BOT_CUT));
    if (result & BOT_REFUSED) {
        edd_note_sense(op, NULL, moved_all);
        return DISK_RET_EBADTRACK;
    }
    return moved_all || !usbio_moves_sectors(op) ? DISK_RET_SUCCESS : DISK_RET_EPARTIAL;
}
