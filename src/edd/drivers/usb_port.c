// Reset the port of a USB disk that is wedged.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// SeaBIOS forgets its hubs and most of its controllers when POST ends, so the way to
// each disk's port is noted here.

#include "edd/drivers/usb_port.h" // usbport_reset
#include "edd/edd.h" // edd_note_usb_port
#include "hw/pci.h" // pci_config_readl
#include "hw/pci_regs.h" // PCI_BASE_ADDRESS_0
#include "hw/pcidevice.h" // struct pci_device
#include "hw/usb.h" // struct usb_pipe
#include "hw/usb-ehci.h" // struct ehci_regs
#include "hw/usb-hub.h" // USB_PORT_FEAT_RESET
#include "hw/usb-ohci.h" // struct ohci_regs
#include "hw/usb-uhci.h" // USBPORTSC1
#include "hw/usb-xhci.h" // xhci_reset_port
#include "malloc.h" // malloc_high
#include "x86.h" // readl

#define USBPORT_POLL_MS     10
#define USBPORT_POLLS       80
#define USBPORT_RECOVERY_MS 50 // USB asks for 10; Linux has met devices that need more

struct usbport_s {
    struct usb_pipe *hub;   // the control pipe of its hub, or NULL for a root port
    u32 where;              // the number of the port, or else its register
    u8 configuration;
};

static u32
usbport_root_register(const struct usb_s *controller, u32 port)
{
    if (controller->type == USB_TYPE_XHCI)
        return port;
    u16 bdf = controller->pci->bdf;
    if (controller->type == USB_TYPE_UHCI)
        return ((pci_config_readl(bdf, PCI_BASE_ADDRESS_4) & PCI_BASE_ADDRESS_IO_MASK)
                + USBPORTSC1 + port * sizeof(u16));
    void *base = (void*)(pci_config_readl(bdf, PCI_BASE_ADDRESS_0)
                         & PCI_BASE_ADDRESS_MEM_MASK);
    u32 first = (controller->type == USB_TYPE_OHCI
                 ? offsetof(struct ohci_regs, roothub_portstatus)
                 : readb(base) + offsetof(struct ehci_regs, portsc));
    return (u32)base + first + port * sizeof(u32);
}

// During POST, a device with a disk has been set up.
void
edd_note_usb_port(struct usbdevice_s *usbdev)
{
    struct usbport_s *port = usbdev->defpipe->port = malloc_high(sizeof(*port));
    struct usbdevice_s *hub = usbdev->hub->usbdev;
    if (!port)
        return;
    *port = (struct usbport_s){
        hub ? hub->defpipe : NULL,
        hub ? usbdev->port + 1 : usbport_root_register(usbdev->hub->cntl, usbdev->port),
        usbdev->config->bConfigurationValue };
    if (hub)
        hub->keeppipe = 1;
}

static int
usbport_request(struct usb_pipe *control, u8 type, u8 request, u16 value, u16 index
                , struct usb_port_status *status)
{
    struct usb_ctrlrequest setup = {
        type | (status ? USB_DIR_IN : USB_DIR_OUT), request, value, index,
        status ? sizeof(*status) : 0 };
    usb_reset_pipe(control);
    return usb_send_default_control(control, &setup, status);
}

// Each of these returns true if the port is enabled after its reset.

static int
usbport_on_hub(const struct usbport_s *port)
{
    u8 type = USB_TYPE_CLASS | USB_RECIP_OTHER, polls = USBPORT_POLLS;
    struct usb_port_status status;
    if (usbport_request(port->hub, type, USB_REQ_SET_FEATURE, USB_PORT_FEAT_RESET
                        , port->where, NULL))
        return 0;
    do {
        msleep(USBPORT_POLL_MS);
        if (usbport_request(port->hub, type, USB_REQ_GET_STATUS, 0, port->where, &status))
            return 0;
    } while ((status.wPortStatus & USB_PORT_STAT_RESET) && --polls);
    return status.wPortStatus & USB_PORT_STAT_ENABLE;
}

static int
usbport_on_uhci(u16 reg)
{
    outw(USBPORTSC_PR, reg);
    msleep(USB_TIME_DRSTR);
    outw(0, reg);
    udelay(10);
    outw(USBPORTSC_PE, reg);
    return inw(reg) & USBPORTSC_PE;
}

static int
usbport_on_ohci(void *reg)
{
    writel(reg, RH_PS_PRS);
    msleep(USB_TIME_DRSTR);
    return (readl(reg) & (RH_PS_PRS | RH_PS_PES)) == RH_PS_PES;
}

static int
usbport_on_ehci(void *reg)
{
    u32 value = readl(reg) & ~(PORT_PE | PORT_RWC_BITS);
    writel(reg, value | PORT_RESET);
    msleep(USB_TIME_DRSTR);
    writel(reg, value & ~PORT_RESET);
    msleep(USBPORT_POLL_MS);
    return readl(reg) & PORT_PE;
}

static int
usbport_signal(struct usb_pipe *control)
{
    const struct usbport_s *port = control->port;
    if (port->hub)
        return usbport_on_hub(port);
    switch (control->type) {
    case USB_TYPE_UHCI: return usbport_on_uhci(port->where);
    case USB_TYPE_OHCI: return usbport_on_ohci((void*)port->where);
    case USB_TYPE_EHCI: return usbport_on_ehci((void*)port->where);
    default:            return CONFIG_USB_XHCI && !xhci_reset_port(control, port->where);
    }
}

// A device that was reset answers at address 0.
static int
usbport_address(struct usb_pipe *control)
{
    u8 address = control->devaddr;
    control->devaddr = 0;
    int result = usbport_request(control, USB_RECIP_DEVICE, USB_REQ_SET_ADDRESS, address
                                 , 0, NULL);
    control->devaddr = address;
    return result;
}

// Reset a device's port, and set it up as it was.  Return 0 if that has worked.
int VISIBLE32FLAT
usbport_reset(struct usbport_pipes_s *device)
{
    ASSERT32FLAT();
    struct usb_pipe **pipes = device->pipes, *control = pipes[0];
    int count;
    for (count = 0; count < USBPORT_PIPES && pipes[count]; count++)
        usb_reset_pipe(pipes[count]);
    if (!control->port || !usbport_signal(control))
        return -1;
    msleep(USBPORT_RECOVERY_MS);
    if (CONFIG_USB_XHCI && control->type == USB_TYPE_XHCI ? xhci_readdress(pipes, count)
        : usbport_address(control))
        return -1;
    msleep(USBPORT_POLL_MS);
    return usbport_request(control, USB_RECIP_DEVICE, USB_REQ_SET_CONFIGURATION
                           , control->port->configuration, 0, NULL);
}
