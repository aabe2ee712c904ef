// SCSI commands on USB, by the bulk-only transport and by UAS.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOWFLAT
#include "edd/edd.h" // edd_usb_bulk_only
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // STACK_TO_FLAT
#include "edd/state/status.h" // DISK_RET_SUCCESS
#include "hw/blockcmd.h" // scsi_fill_cmd
#include "hw/usb.h" // usb_send_bulk
#include "string.h" // memset
#include "util.h" // msleep

#define USBIO_SETTLE_MS 100 // for a controller to let go of a transfer

// The tag of the last command; only one is ever under way.
u16 UsbioTag VARLOW;

static u16
usbio_next_tag(void)
{
    u16 tag = GET_LOW(UsbioTag) + 1 ?: 1;
    SET_LOW(UsbioTag, tag);
    return tag;
}

static int
usbio_failure(int result)
{
    return result == USB_ETIMEOUT ? DISK_RET_ETIMEOUT : DISK_RET_ECONTROLLER;
}

// Send a request with no data to the device that a bulk pipe leads to.
static int
usbio_request(struct usb_pipe *pipe_fl, u8 type, u8 request, u16 index)
{
    struct usb_pipe *control_fl = GET_LOWFLAT(pipe_fl->control);
    struct usb_ctrlrequest setup = {
        .bRequestType = USB_DIR_OUT | type, .bRequest = request, .wIndex = index,
    };
    usb_reset_pipe(control_fl);
    return usb_send_pipe(control_fl, USB_DIR_OUT, STACK_TO_FLAT(&setup), NULL, 0);
}

// Start both ends of a pipe afresh.
static int
usbio_clear_halt(struct usb_pipe *pipe_fl, int dir)
{
    int result = usbio_request(
        pipe_fl, USB_TYPE_STANDARD | USB_RECIP_ENDPOINT, USB_REQ_CLEAR_FEATURE
        , GET_LOWFLAT(pipe_fl->ep) | dir);
    usb_reset_pipe(pipe_fl);
    return result;
}

// The bytes of one command: what Linux's usb-storage allows a device of that speed.
u32
edd_usb_limit(const struct usb_pipe *pipe)
{
    return (pipe->speed == USB_SUPERSPEED ? 2048 : 240) * DISK_SECTOR_SIZE;
}

// Move the data of a command, in pieces that the controller takes.
static int
usbio_data(struct usb_pipe *pipe_fl, int dir, void *data_fl, u32 bytes)
{
    u32 most = (GET_LOWFLAT(pipe_fl->max_packets) * GET_LOWFLAT(pipe_fl->maxpacket)
                ?: EDD_USUAL_REQUEST);
    int result = 0;
    while (bytes && !result) {
        u32 piece = MIN(bytes, most);
        result = usb_send_bulk(pipe_fl, dir, data_fl, piece);
        data_fl += piece;
        bytes -= piece;
    }
    return result;
}

static int
usbio_moves_sectors(const struct disk_op_s *op)
{
    return op->command == CMD_READ || op->command == CMD_WRITE;
}


/****************************************************************
 * Bulk-only transport
 ****************************************************************/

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
edd_usb_bulk_only(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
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


/****************************************************************
 * USB Attached SCSI, without streams
 ****************************************************************/

#define ATTACHED_COMMAND        1
#define ATTACHED_SENSE          3
#define ATTACHED_RESPONSE       4
#define ATTACHED_MANAGE         5
#define ATTACHED_READ_READY     6
#define ATTACHED_WRITE_READY    7
#define ATTACHED_ABORT_TASK     1
#define ATTACHED_MANAGE_BYTES   16
#define ATTACHED_COMMAND_BYTES  32
#define ATTACHED_STALE_UNITS    3

// An information unit, with the fields of each kind that are used here.
struct attached_unit_s {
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
attached_prepare(struct attached_unit_s *unit, u8 kind, u8 lun)
{
    memset(unit, 0, sizeof(*unit));
    unit->kind = kind;
    unit->lun[1] = lun;
}

// Receive the next unit about the last command, past any about an earlier one.
static int
attached_receive(struct usb_pipe *status_fl, struct attached_unit_s *unit)
{
    int i;
    for (i = 0; i <= ATTACHED_STALE_UNITS; i++) {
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
attached_exchange(struct usb_pipe *command_fl, struct usb_pipe *status_fl
                  , struct attached_unit_s *unit, int bytes)
{
    unit->tag = usbio_next_tag();
    return (usb_send_bulk(command_fl, USB_DIR_OUT, STACK_TO_FLAT(unit), bytes)
            ?: attached_receive(status_fl, unit));
}

int
edd_usb_attached(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                 , struct usb_pipe *out_fl, struct usb_pipe *command_fl
                 , struct usb_pipe *status_fl)
{
    struct attached_unit_s unit;
    if (op->command == CMD_ABORT) {
        msleep(USBIO_SETTLE_MS);
        usbio_clear_halt(in_fl, USB_DIR_IN);
        usbio_clear_halt(out_fl, USB_DIR_OUT);
        usbio_clear_halt(status_fl, USB_DIR_IN);
        usbio_clear_halt(command_fl, USB_DIR_OUT);
        attached_prepare(&unit, ATTACHED_MANAGE, lun);
        unit.function = ATTACHED_ABORT_TASK;
        unit.task = GET_LOW(UsbioTag);
        return (attached_exchange(command_fl, status_fl, &unit
                                  , ATTACHED_MANAGE_BYTES)
                ? DISK_RET_ECONTROLLER : DISK_RET_SUCCESS);
    }

    attached_prepare(&unit, ATTACHED_COMMAND, lun);
    int blocksize = scsi_fill_cmd(op, unit.cdb, 16);
    if (blocksize < 0)
        return default_process_op(op);
    int result = attached_exchange(command_fl, status_fl, &unit
                                   , ATTACHED_COMMAND_BYTES);
    int read = scsi_is_read(op), cut = USB_SHORT;
    if (!result && op->count && blocksize
        && unit.kind == (read ? ATTACHED_READ_READY : ATTACHED_WRITE_READY)) {
        cut = usbio_data(read ? in_fl : out_fl, read ? USB_DIR_IN : USB_DIR_OUT
                         , op->buf_fl, op->count * blocksize);
        result = cut < 0 ? cut : attached_receive(status_fl, &unit);
    }
    if (result || unit.kind != ATTACHED_SENSE)
        return usbio_failure(result);
    if (unit.status)
        return DISK_RET_EBADTRACK;
    return (cut && op->count && usbio_moves_sectors(op) ? DISK_RET_ECONTROLLER
            : DISK_RET_SUCCESS);
}
