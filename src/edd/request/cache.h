// Get past a drive's cache, to its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_CACHE_H
#define __EDD_CACHE_H

struct disk_op_s;
struct drive_s;

// cache.c
int cache_flush(struct drive_s *drive);
int cache_verify_scsi(struct disk_op_s *op);

#endif // cache.h
