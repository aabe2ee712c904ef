// The statuses of INT 13h that SeaBIOS does not name.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_STATUS_H
#define __EDD_STATUS_H

#include "std/disk.h" // DISK_RET_SUCCESS

#define DISK_RET_ENOTFOUND      0x04
#define DISK_RET_EUNCORRECTABLE 0x10
#define DISK_RET_ENOMEDIUM      0x31
#define DISK_RET_ENOTPACKET     0x97
#define DISK_RET_EINUSE         0xb3
#define DISK_RET_EEJECT         0xb5
#define DISK_RET_EREADPROTECT   0xb6
#define DISK_RET_ESHORTPACKET   0xc3
#define DISK_RET_EWRITEFAULT    0xcc

// These stay within the firmware; a caller gets their low byte.
#define DISK_RET_EPARTIAL       0x104 // not all was done, and no cause is known
#define DISK_RET_EHARDWARE      0x120 // the drive blames itself, perhaps for a sector
#define DISK_RET_ENOFLUSH       0x1cc // its cache, if it has one, cannot be flushed

#endif // status.h
