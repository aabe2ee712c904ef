// Which drive a number in DL stands for.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_NUMBERS_H
#define __EDD_NUMBERS_H

#include "types.h" // u8

struct drive_s;

// numbers.c
extern struct edd_slice_s *EltoritoSlice_fl;
void edd_insert_drive(u8 number, struct drive_s *drive);
void edd_remove_drive(void);
u8 edd_diskette_count(void);
u8 edd_disk_count(void);
void edd_update_equipment(void);
int edd_put_disk_first(u8 place);
struct drive_s *edd_hard_disk(u8 place);
struct drive_s *edd_find_drive(u8 number, int with_cdemu);

#endif // numbers.h
