// The firmware's reading of MBR, GPT and volume signatures: bounded work.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_disk
#include "parties/format/volume.h" // volume_identify

// Three copies of a GPT, one of them twice, and the logical partitions.
#define MOST_READS (4 * (1 + PARTITIONS_MAX_GPT_BYTES / 512) \
                    + PARTITIONS_MAX_LOGICAL + 1)

static void
found(struct partition_scan_s *scan, u64 start, u64 count)
{
    (void)scan;
    assert(count && start + count > start);
}

void
fuzz(struct input_s *input)
{
    struct sparse_disk_s disk;
    take_disk(input, &disk);
    disk.scan.found = found;
    partitions_scan(&disk.scan);
    assert(disk.reads <= MOST_READS);
    const char *volume = volume_identify(&disk.scan);
    assert(!volume || strlen(volume) < 7);
    free(disk.scan.buffer);
}
