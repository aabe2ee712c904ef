// What the drivers offer, beyond SeaBIOS's process_driver_op().
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_DRIVERS_H
#define __EDD_DRIVERS_H

#include "types.h" // u8

struct disk_op_s;
struct drive_s;

// atadisk.c
int atadisk_process_op(struct disk_op_s *op);
void atadisk_configure(struct drive_s *drive_fl);

// nvme.c
int nvmeio_reset(struct drive_s *drive);

#endif // drivers.h
