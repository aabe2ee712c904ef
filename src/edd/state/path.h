// Where a drive is attached, for function 48h.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PATH_H
#define __EDD_PATH_H

#include "hw/pcidevice.h" // struct pci_device

enum edd_interface {
    PATH_NONE,  // a wrong path is worse than none
    PATH_ATA,
    PATH_ATAPI,
    PATH_SATA,
    PATH_SCSI,
    PATH_USB,
    PATH_NVME,
    PATH_SD,
};

#define PATH_NO_CHANNEL 0xff

struct edd_path_s {
    u64 device;     // the first half of the T13 device path
    u16 address;    // the controller's: on PCI, else its I/O base
    u8 on_isa;
    u8 channel;
    u8 interface;   // enum edd_interface
} PACKED;

#define PATH_SCSI_LUN_SHIFT 16 // below it is the target

static inline struct edd_path_s
path_on_pci(const struct pci_device *pci, u8 interface, u8 channel, u64 device)
{
    if (!pci)
        return (struct edd_path_s){ .interface = PATH_NONE };
    return (struct edd_path_s){ .device = device, .address = pci->bdf,
                                .channel = channel, .interface = interface };
}

#endif // path.h
