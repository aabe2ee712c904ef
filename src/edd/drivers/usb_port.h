// Reset the port of a USB disk that is wedged.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_USB_PORT_H
#define __EDD_USB_PORT_H

struct usb_pipe;

#define USBPORT_PIPES 5

// The pipes of a device: first its control pipe, and NULL after the last.
struct usbport_pipes_s {
    struct usb_pipe *pipes[USBPORT_PIPES];
};

// usb_port.c
int usbport_reset(struct usbport_pipes_s *device);

#endif // usb_port.h
