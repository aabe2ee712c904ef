// Read a disk's tables during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "block.h" // struct drive_s
#include "edd/format/portable.h" // MIN
#include "edd/setup/probe.h" // probe_read
#include "parties/setup/medium.h" // struct medium_s

#define MEDIUM_USUAL_GPT (16*1024) // bytes of entries

void
medium_open(struct medium_s *medium, struct drive_s *drive, u64 sectors)
{
    medium->drive = drive;
    medium->sectors = sectors;
    medium->last = medium->run = medium->count = 0;
}

// Count the sectors in a row that have been asked for, upwards or downwards.
static u32
medium_follow(struct medium_s *medium, u64 lba)
{
    medium->downwards = lba + 1 == medium->last;
    if (!medium->downwards && lba != medium->last + 1)
        medium->run = 0;
    medium->last = lba;
    return ++medium->run;
}

// Copy one sector, which is on the disk, to 'buffer'; return its status.
int
medium_read(struct medium_s *medium, u64 lba, void *buffer)
{
    u32 size = medium->drive->blksize, run = medium_follow(medium, lba);
    if (!extents_overlap(lba, 1, medium->first, medium->count)) {
        // Only a GPT starts there.  With its entries and sector 0 in the window, a second
        // walk of the table reads nothing.
        u64 first = lba;
        if (lba == GPT_HEADER_LBA && !medium->downwards) {
            run = 2 + MEDIUM_USUAL_GPT / size;
            first = 0;
        }
        u64 left = medium->downwards ? lba + 1 : medium->sectors - first;
        u32 count = MIN(MIN(run, sizeof(medium->data) / size), left);
        if (medium->downwards)
            first = lba + 1 - count;
        medium->count = 0;
        // A bad neighbour must not cost us this sector.
        int status = probe_read(medium->drive, first, count, medium->data);
        if (status)
            return count == 1 ? status : probe_read(medium->drive, lba, 1, buffer);
        medium->first = first;
        medium->count = count;
    }
    memcpy(buffer, &medium->data[(u32)(lba - medium->first) * size], size);
    return 0;
}

static int
medium_scan_read(struct partition_scan_s *scan, u64 lba)
{
    return medium_read(container_of(scan, struct medium_s, scan), lba, scan->buffer);
}

// Fill 'found' with the disk's service partitions.
void
medium_find_partitions(struct medium_s *medium, u64 user_sectors
                       , struct service_partitions_s *found)
{
    struct partition_scan_s *scan = medium_scan(medium, user_sectors);
    scan->seeks_lost = CONFIG_PARTIES_LOST_TABLE;
    service_partitions_find(found, scan);
}

// The disk, as the parsers of tables and volumes read it.
struct partition_scan_s *
medium_scan(struct medium_s *medium, u64 user_sectors)
{
    medium->scan = (struct partition_scan_s){
        .sectors = medium->sectors,
        .user_sectors = user_sectors,
        .sector_size = medium->drive->blksize,
        .buffer = medium->sector,
        .read = medium_scan_read,
    };
    return &medium->scan;
}
