// Read and write on an NVMe namespace, and reset its controller.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_NVME_H
#define __EDD_NVME_H

struct drive_s;

// nvme.c
int nvmeio_reset(struct drive_s *drive);

#endif // nvme.h
