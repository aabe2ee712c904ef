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

#endif // status.h
