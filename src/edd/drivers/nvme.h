// Read and write on an NVMe namespace, and reset its controller.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_NVME_H
#define __EDD_NVME_H

#include "edd/state/path.h" // struct edd_path_s

struct drive_s;

// nvme.c
int nvmeio_admin(struct drive_s *drive, u8 opcode, u32 nsid, u32 dword10, void *page);
int nvmeio_flush(struct drive_s *drive);
int nvmeio_leave(struct drive_s *drive, void *(*take)(u32 bytes));
int nvmeio_reset(struct drive_s *drive);
struct edd_path_s nvmeio_locate(struct drive_s *drive);

#endif // nvme.h
