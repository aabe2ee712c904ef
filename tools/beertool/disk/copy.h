// Long runs of bytes, in constant memory.  Offsets and sizes count bytes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_COPY_H
#define __BEERTOOL_COPY_H

#include "beertool/disk/disk.h" // struct disk_s

#define COPY_CHUNK (1024*1024)

// Is given some bytes, at an offset from the start of a range.  A result other
// than 0 ends the walk.
typedef int copy_visit_f(void *context, u64 offset, const u8 *data, size_t size);

// A range that is being filled, in rising order.  What is left out is zeros.
struct sink_s {
    struct disk_s *disk;
    u64 start, size;
    u64 settled;        // below this, zeros need not be written
};

// copy.c
int copy_walk(const struct disk_s *disk, u64 start, u64 size
              , copy_visit_f *visit, void *context);
int copy_nonzero(u64 offset, const u8 *data, size_t size
                 , copy_visit_f *visit, void *context);
int copy_is_blank(const struct disk_s *disk, u64 start, u64 size);
struct extent_s copy_find_blank(const struct disk_s *disk, struct extent_s within
                                , u64 wanted);
u64 copy_find_used(const struct disk_s *disk, struct extent_s within);
u64 copy_count_data(const struct disk_s *file);
int copy_is_same(const struct disk_s *disk, u64 start, const struct disk_s *file
                 , u64 size);
void sink_open(struct sink_s *sink, struct disk_s *disk, u64 start, u64 size);
copy_visit_f sink_put;
void sink_close(struct sink_s *sink);
void copy_range(struct disk_s *to, u64 to_start, u64 to_size
                , const struct disk_s *from, u64 start, u64 size);

#endif // copy.h
