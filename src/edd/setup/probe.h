// The firmware's own commands to a disk, which must not hold up the boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PROBE_H
#define __EDD_PROBE_H

#include "types.h" // u64

struct drive_s;

// probe.c
int probe_read_part(struct drive_s *disk, struct drive_s *part, u64 lba, u32 count
                    , void *buffer);
int probe_ask(struct drive_s *disk, u8 *cdb, void *data, u16 size);
int probe_is_silent(const struct drive_s *disk);
void probe_enrol(struct drive_s *drive);

// As edd_read().
static inline int
probe_read(struct drive_s *disk, u64 lba, u32 count, void *buffer)
{
    return probe_read_part(disk, disk, lba, count, buffer);
}

#endif // probe.h
