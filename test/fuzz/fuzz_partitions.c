// The firmware's reading of MBR, GPT and volume signatures: bounded work.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_disk
#include "parties/format/service_partitions.h" // service_partitions_find
#include "parties/format/volume.h" // volume_identify

// Four copies of a GPT, one of them twice, and the logical partitions.
#define MOST_READS (5 * (1 + PARTITIONS_MAX_GPT_BYTES / 512) \
                    + PARTITIONS_MAX_LOGICAL + 1)

static void
found(struct partition_scan_s *scan, u64 start, u64 count)
{
    (void)scan;
    assert(count && start + count > start);
}

// Those that pass lie on the disk, and apart.
static void
check_service_partitions(struct partition_scan_s *scan)
{
    static struct service_partitions_s ours;
    service_partitions_find(&ours, scan);
    for (u32 i = 0; i < ours.count; i++) {
        const struct service_partition_s *one = &ours.list[i];
        if (one->fault)
            continue;
        assert(one->number && extent_fits(one->start, one->count, scan->sectors));
        for (u32 j = 0; j < i; j++)
            assert(!extents_overlap(one->start, one->count, ours.list[j].start
                                    , ours.list[j].count));
    }
}

void
fuzz(struct input_s *input)
{
    struct sparse_disk_s disk;
    take_disk(input, &disk);
    disk.scan.found = found;
    partitions_scan(&disk.scan);
    assert(disk.reads <= MOST_READS);
    check_service_partitions(&disk.scan);
    const char *volume = volume_identify(&disk.scan);
    assert(!volume || strlen(volume) < 7);
    free(disk.scan.buffer);
}
