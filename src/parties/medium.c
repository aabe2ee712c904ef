// Read a disk's tables during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "block.h" // struct drive_s
#include "edd/portable.h" // MIN
#include "edd/transfer.h" // edd_read
#include "parties/medium.h" // struct medium_s

// Copy one sector, which is on the disk, to 'buffer'; return its status.
int
medium_read(struct medium_s *medium, u64 lba, void *buffer)
{
    u32 size = medium->drive->blksize, window = sizeof(medium->data) / size;
    if (!extents_overlap(lba, 1, medium->first, medium->count)) {
        u64 first = ALIGN_DOWN(lba, window);
        u32 count = MIN(window, medium->sectors - first);
        medium->count = 0;
        // A bad neighbour must not cost us this sector.
        if (edd_read(medium->drive, first, count, medium->data))
            return edd_read(medium->drive, lba, 1, buffer);
        medium->first = first;
        medium->count = count;
    }
    memcpy(buffer, &medium->data[(u32)(lba - medium->first) * size], size);
    return 0;
}
