// What both transports of USB disks do with their pipes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOWFLAT
#include "edd/drivers/usb.h" // usbio_data
#include "edd/drivers/usb_port.h" // usbport_reset
#include "edd/edd.h" // edd_usb_limit
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // STACK_TO_FLAT

#define USBIO_LINE 0x10000

// The tag of the last command; only one is ever under way.
u16 UsbioTag VARLOW;

u16
usbio_next_tag(void)
{
    u16 tag = GET_LOW(UsbioTag) + 1 ?: 1;
    SET_LOW(UsbioTag, tag);
    return tag;
}

// Send a request with no data to the device that a bulk pipe leads to.
int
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
int
usbio_clear_halt(struct usb_pipe *pipe_fl, int dir)
{
    int result = usbio_request(
        pipe_fl, USB_TYPE_STANDARD | USB_RECIP_ENDPOINT, USB_REQ_CLEAR_FEATURE
        , GET_LOWFLAT(pipe_fl->ep) | dir);
    usb_reset_pipe(pipe_fl);
    return result;
}

// The last resort.  'more_fl' and 'last_fl' are a device's other pipes, if it has any.
int
usbio_reset_port(struct usb_pipe *in_fl, struct usb_pipe *out_fl
                 , struct usb_pipe *more_fl, struct usb_pipe *last_fl)
{
    struct usbport_pipes_s device = {
        { GET_LOWFLAT(in_fl->control), in_fl, out_fl, more_fl, last_fl } };
    return (EDD_CALL32(usbport_reset, STACK_TO_FLAT(&device), -1) ? DISK_RET_ECONTROLLER
            : DISK_RET_SUCCESS);
}

// The bytes of one command: what Linux's usb-storage allows a device of that speed.
u32
edd_usb_limit(const struct usb_pipe *pipe)
{
    return (pipe->speed == USB_SUPERSPEED ? 2048 : 240) * DISK_SECTOR_SIZE;
}

// Move one packet by way of the scratch buffer.
static int
usbio_bounce(struct usb_pipe *pipe, int dir, void *data, u32 bytes)
{
    memcpy(EddScratch_fl, data, bytes);
    int result = usb_send_bulk(pipe, dir, EddScratch_fl, bytes);
    if (dir == USB_DIR_IN)
        memcpy(data, EddScratch_fl, bytes);
    return result;
}

// Move the data of a command, in pieces that the controller takes.  On xHCI none may
// cross a line of 64 KiB, and only the last may end within a packet.
int
usbio_data(struct usb_pipe *pipe_fl, int dir, void *data_fl, u32 bytes)
{
    u32 packet = GET_LOWFLAT(pipe_fl->maxpacket);
    u32 most = GET_LOWFLAT(pipe_fl->max_packets) * packet ?: EDD_USUAL_REQUEST;
    int result = 0;
    while (bytes && !result) {
        u32 piece = MIN(bytes, most), to_line = USBIO_LINE - (u32)data_fl % USBIO_LINE;
        int crosses = (CONFIG_USB_XHCI && !MODESEGMENT && pipe_fl->type == USB_TYPE_XHCI
                       && piece > to_line && EddScratch_fl
                       && packet - 1 < EDD_MAX_SECTOR_SIZE);
        if (crosses)
            piece = MIN(bytes, to_line - to_line % packet ?: packet);
        result = (crosses && piece > to_line ? usbio_bounce(pipe_fl, dir, data_fl, piece)
                  : usb_send_bulk(pipe_fl, dir, data_fl, piece));
        data_fl += piece;
        bytes -= piece;
    }
    return result;
}
