// Find the service partitions that can be used.  The caller does the I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/service_partitions.h" // service_partitions_find

static void
service_partitions_collect(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct service_partitions_s *found = scan->context;
    found->end = MAX(found->end, start + count);
    if (scan->role != ROLE_SERVICE) {
        found->others++;
        return;
    }
    if (found->count == SERVICE_PARTITIONS_MAX) {
        found->excess++;
        return;
    }
    struct service_partition_s *partition = &found->list[found->count++];
    *partition = (struct service_partition_s){ start, count, scan->number, NULL };
    if (!extent_fits(start, count, scan->sectors))
        partition->fault = "it passes the end of the disk";
    else if (start < scan->usable.start
             || !extent_fits(start - scan->usable.start, count, scan->usable.count))
        partition->fault = "it overlaps the partition table";
}

// Sectors that another partition has too are not ours to protect or to run.
static void
service_partitions_compare(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct service_partitions_s *found = scan->context;
    u32 i;
    for (i = 0; i < found->count; i++) {
        struct service_partition_s *partition = &found->list[i];
        int same = start == partition->start && count == partition->count;
        if (!(same && (scan->role == ROLE_HYBRID || scan->number == partition->number))
            && extents_overlap(start, count, partition->start, partition->count))
            partition->fault = partition->fault ?: "it overlaps another partition";
    }
}

// 'scan' needs no 'found' and no 'context'.
void
service_partitions_find(struct service_partitions_s *found
                        , struct partition_scan_s *scan)
{
    found->end = found->others = found->excess = found->count = 0;
    scan->context = found;
    scan->found = service_partitions_collect;
    found->table = partitions_scan(scan);
    found->gpt = scan->gpt;
    scan->found = service_partitions_compare;
    if (found->count)
        partitions_scan(scan);
}

// Is the header in a disk's last sector that of a partition which ends there?
// Its addresses then do not count from the disk's start.
int
service_partitions_own_last(const struct service_partitions_s *found
                            , const struct beer_header_s *header, u64 sectors)
{
    u32 i;
    for (i = 0; i < found->count; i++)
        if (found->list[i].start + found->list[i].count == sectors)
            return header->reported.total != sectors;
    return 0;
}
