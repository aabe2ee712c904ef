// Read and write on an NVMe namespace, and reset its controller.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_NVME_H
#define __EDD_NVME_H

#include "types.h" // u32

struct drive_s;

// nvme.c
int nvmeio_admin(struct drive_s *drive, u8 opcode, u32 nsid, u32 dword10, void *page);
int nvmeio_reset(struct drive_s *drive);

#endif // nvme.h
