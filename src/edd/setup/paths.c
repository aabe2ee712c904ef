// Learn during POST where each drive is attached.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/buses.h" // edd_bus
#include "edd/setup/paths.h" // path_setup
#include "hw/pci.h" // pci_config_readl
#include "hw/pci_ids.h" // PCI_CLASS_SYSTEM_SDHCI
#include "hw/pci_regs.h" // PCI_BASE_ADDRESS_0
#include "hw/usb.h" // struct usbdevice_s
#include "malloc.h" // malloc_tmp

#define VIRTIO_BLK_F_RO 5
#define USB_LANGUAGE_ENGLISH 0x0409

// What a driver has told us of a drive, most recent first.  A failed probe
// frees its drive, so an older note may name the same address.
static struct path_note_s {
    struct path_note_s *next;
    struct drive_s *drive;
    struct edd_path_s path;
    u32 flags;
} *PathNotes VARVERIFY32INIT;

static void
path_note(struct drive_s *drive, struct pci_device *pci, u8 interface
          , u64 device, u32 flags)
{
    struct path_note_s *note = malloc_tmp(sizeof(*note));
    if (!note)
        return;
    *note = (struct path_note_s){
        PathNotes, drive, path_on_pci(pci, interface, 0, device), flags };
    PathNotes = note;
}

void
edd_note_scsi(struct drive_s *drive, struct pci_device *pci, u16 target, u32 lun)
{
    path_note(drive, pci, PATH_SCSI, target | (u64)lun << PATH_SCSI_LUN_SHIFT, 0);
}

void
edd_note_virtio(struct drive_s *drive, struct pci_device *pci, u64 features)
{
    path_note(drive, pci, PATH_SCSI, 0
              , features & (1 << VIRTIO_BLK_F_RO) ? EDD_READONLY : 0);
}

void
edd_note_sd(struct drive_s *drive, void *registers)
{
    struct pci_device *pci, *found = NULL;
    foreachpci(pci)
        if (pci->class == PCI_CLASS_SYSTEM_SDHCI
            && ((pci_config_readl(pci->bdf, PCI_BASE_ADDRESS_0)
                 & PCI_BASE_ADDRESS_MEM_MASK) == (u32)registers))
            found = pci;
    path_note(drive, found, PATH_SD, 0, 0);
}

static int
path_usb_descriptor(struct usbdevice_s *usbdev, u16 which, u16 language
                    , void *data, u16 size)
{
    struct usb_ctrlrequest req = {
        .bRequestType = USB_DIR_IN | USB_TYPE_STANDARD | USB_RECIP_DEVICE,
        .bRequest = USB_REQ_GET_DESCRIPTOR,
        .wValue = which, .wIndex = language, .wLength = size,
    };
    return usb_send_default_control(usbdev->defpipe, &req, data);
}

// Make 64 bits of a serial number: its last 16 digits if it is hexadecimal, as
// the mass storage class demands, else its last 8 characters.
static u64
path_usb_serial(struct usbdevice_s *usbdev)
{
    struct usb_device_descriptor device = { 0 };
    u16 text[128] = { 0 }; // its first byte is its length
    if (path_usb_descriptor(usbdev, USB_DT_DEVICE << 8, 0, &device, sizeof(device))
        || !device.iSerialNumber)
        return 0;
    // Not every driver survives a short answer, so ask for the length first.
    u16 which = USB_DT_STRING << 8 | device.iSerialNumber;
    if (path_usb_descriptor(usbdev, which, USB_LANGUAGE_ENGLISH, text, 2)
        || (u8)text[0] < 2
        || path_usb_descriptor(usbdev, which, USB_LANGUAGE_ENGLISH, text
                               , (u8)text[0]))
        return 0;

    u64 digits = 0, characters = 0;
    int i, is_hex = 1;
    for (i = 1; i < (u8)text[0] / 2; i++) {
        u16 digit = text[i] - '0', letter = (text[i] | 0x20) - 'a';
        is_hex &= digit < 10 || letter < 6;
        digits = digits << 4 | (digit < 10 ? digit : letter + 10);
        characters = characters << 8 | (u8)text[i];
    }
    return is_hex ? digits : characters;
}

// The USB path has no place for a logical unit, so only the first gets one.
void
edd_note_usb(struct drive_s *drive, struct usbdevice_s *usbdev, int lun)
{
    path_note(drive, lun ? NULL : usbdev->hub->cntl->pci, PATH_USB
              , lun ? 0 : path_usb_serial(usbdev), 0);
}

// Fill in the path of a drive that has just been given its EDD state.
void
path_setup(struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    if (edd_bus(drive)->locate) {
        edd->path = edd_bus(drive)->locate(drive);
        return;
    }
    struct path_note_s *note = PathNotes;
    while (note && note->drive != drive)
        note = note->next;
    if (note) {
        edd->path = note->path;
        edd->flags |= note->flags;
    }
}
