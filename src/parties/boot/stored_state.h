// Read and write a disk's boot state.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_STORED_STATE_H
#define __EDD_STORED_STATE_H

#include "parties/format/boot_state.h" // struct boot_state_s
#include "parties/protect/area.h" // struct parties_disk_s

// A state that has just been read and found sound.  Only such a one is written.
struct stored_state_s {
    struct boot_state_s state;
    struct parties_disk_s *disk;
    u8 copy;
};

typedef int stored_read_f(struct drive_s *drive, u64 lba, u32 count, void *buffer);

// stored_state.c
int stored_state_any(void);
int stored_state_sum_table(struct drive_s *drive, stored_read_f *read, u32 *crc);
int stored_state_read(struct stored_state_s *stored, struct parties_disk_s *disk);
int stored_state_write(struct stored_state_s *stored);

#endif // stored_state.h
