// What both transports of USB disks do with their pipes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_USB_H
#define __EDD_USB_H

#include "block.h" // struct disk_op_s
#include "edd/state/status.h" // DISK_RET_ETIMEOUT
#include "hw/usb.h" // USB_ETIMEOUT

#define USBIO_SETTLE_MS 100 // for a controller to let go of a transfer

static inline int
usbio_failure(int result)
{
    return result == USB_ETIMEOUT ? DISK_RET_ETIMEOUT : DISK_RET_ECONTROLLER;
}

static inline int
usbio_moves_sectors(const struct disk_op_s *op)
{
    return op->command == CMD_READ || op->command == CMD_WRITE;
}

// usb.c
extern u16 UsbioTag;
u16 usbio_next_tag(void);
int usbio_request(struct usb_pipe *pipe_fl, u8 type, u8 request, u16 index);
int usbio_clear_halt(struct usb_pipe *pipe_fl, int dir);
int usbio_reset_port(struct usb_pipe *in_fl, struct usb_pipe *out_fl
                     , struct usb_pipe *more_fl, struct usb_pipe *last_fl);
int usbio_data(struct usb_pipe *pipe_fl, int dir, void *data_fl, u32 bytes);

#endif // usb.h
