// What both transports of USB disks do with their pipes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_LOWFLAT
#include "edd/drivers/usb.h" // usbio_data
#include "edd/edd.h" // edd_usb_limit
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // STACK_TO_FLAT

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

// The bytes of one command: what Linux's usb-storage allows a device of that speed.
u32
edd_usb_limit(const struct usb_pipe *pipe)
{
    return (pipe->speed == USB_SUPERSPEED ? 2048 : 240) * DISK_SECTOR_SIZE;
}

// Move the data of a command, in pieces that the controller takes.
int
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
