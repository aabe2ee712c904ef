// Read, write and verify on an ATA disk, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_ATADISK_H
#define __EDD_ATADISK_H

struct disk_op_s;
struct drive_s;

// disk.c
int atadisk_process_op(struct disk_op_s *op);
int atadisk_flush(struct drive_s *drive);
void atadisk_configure(struct drive_s *drive_fl);

#endif // disk.h
