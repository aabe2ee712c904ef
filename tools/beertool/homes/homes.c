// Open a disk, and read the records at its end and in its partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // calloc
#include "beertool/area/details_store.h" // details_load
#include "beertool/area/open.h" // open_disk
#include "beertool/area/record_refusals.h" // refuse_header
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/disk/window.h" // window_open
#include "beertool/homes/homes.h" // struct homes_s
#include "beertool/homes/shift.h" // shift_resume
#include "beertool/homes/table_write.h" // table_settle

// A command that writes first completes what an earlier one left half done;
// then this returns 1.
int
homes_open_disk(struct disk_s *disk, const struct options_s *options
                , enum disk_access access)
{
    open_disk(disk, options, access);
    if (access != DISK_WRITE || !(table_is_unsettled(disk) || shift_is_pending(disk)))
        return 0;
    if (!disk->dry_run) {
        table_settle(disk);
        shift_resume(disk);
    }
    report(disk->dry_run, "Cleared", "clear", "up after a change to the partitions"
           " that was cut short%s.", disk->dry_run ? ", before anything else" : "");
    if (disk->dry_run)
        exit(0);
    return 1;
}

static void
homes_append(struct homes_s *homes, struct store_s *home)
{
    home->record.numbered_from = homes_services(homes);
    details_load(home);
    homes->list[homes->count++] = home;
}

// Return why a partition that is ours cannot be used, or NULL.
static const char *
homes_read_partition(struct homes_s *homes, const struct service_partition_s *partition)
{
    struct disk_s *disk = &homes->whole.disk;
    int is_gpt = homes->whole.partitions.table == PARTITIONS_GPT;
    if (!extent_fits(partition->start, partition->count, disk->sectors))
        return is_gpt ? partition->fault : NULL;
    struct store_s *home = calloc(1, sizeof(*home));
    if (!home)
        fail_errno("read", disk->path);
    window_open(&home->disk, disk, (struct extent_s){ partition->start, partition->count }
                , partition->number);
    enum beer_fault fault = store_read(home, partition->count - 1);
    if (!fault && !partition->fault) {
        homes_append(homes, home);
        return NULL;
    }
    free(home);
    // Others use an MBR's type too.
    return (!is_gpt && fault == BEER_NO_RECORD ? NULL
            : partition->fault ?: beer_fault_text(fault));
}

static void
homes_list(struct homes_s *homes, const struct options_s *options)
{
    const struct service_partitions_s *found = &homes->whole.partitions;
    homes->count = homes->troubled = 0;
    if (!homes->fault)
        homes_append(homes, &homes->whole);
    for (u32 i = 0; i < found->count; i++) {
        const struct service_partition_s *partition = &found->list[i];
        homes->trouble[i] = NULL;
        if (!GIVEN(options, FROM)
            || options->numbers[OPT_FROM] == partition->start + partition->count - 1)
            homes->trouble[i] = homes_read_partition(homes, partition);
        homes->troubled += homes->trouble[i] != NULL;
    }
}

// Read what an open disk has, which may be nothing.  --from picks one record.
void
homes_read(struct homes_s *homes, const struct options_s *options)
{
    homes->fault = store_read(&homes->whole, open_header_lba(&homes->whole, options));
    const struct beer_header_s *header = &homes->whole.record.header;
    u64 end = homes->whole.record.layout.sectors;
    if (!homes->fault && GIVEN(options, FROM) && header->reported.total < end
        && !beer_check_inner_header(header, header->reported.total))
        homes->fault = BEER_NO_RECORD;
    homes_list(homes, options);
}

// Refuse a disk with no usable record.  A stranded one is good enough to copy from.
void
homes_require(struct homes_s *homes, const struct options_s *options
              , enum disk_access access)
{
    struct store_s *whole = &homes->whole;
    if (homes->fault == BEER_NO_RECORD && !GIVEN(options, FROM)) {
        u64 stranded = search_stranded(whole, SEARCH_QUICK).header;
        if (stranded && access != DISK_COPY && !homes->count)
            refuse_stranded(whole, stranded);
        if (!stranded && access == DISK_COPY && !homes->count)
            stranded = search_under_volume(whole);
        if (stranded && access == DISK_COPY) {
            warning("using the record that is stranded at sector %llu", stranded);
            homes->fault = store_read(whole, stranded);
            homes_list(homes, options);
        } else if (stranded) {
            warning("a record is stranded at sector %llu; 'beertool move' takes it to"
                    " the end", stranded);
        }
    }
    for (u32 i = 0; i < whole->partitions.count; i++)
        if (homes->trouble[i])
            (homes->count ? warning : fail)(
                "partition %u of %s cannot be used (%s); 'beertool verify' gives the"
                " remedy", whole->partitions.list[i].number, whole->disk.path
                , homes->trouble[i]);
    if (!homes->count && shift_is_pending(&whole->disk))
        fail("a move within %s was cut short; run that command again, or 'beertool"
             " move'", whole->disk.path);
    if (!homes->count)
        refuse_header(whole, open_header_lba(whole, options), homes->fault);
    if (homes->fault && homes->fault != BEER_NO_RECORD)
        warning("the record at the end of %s is damaged (%s)", whole->disk.path
                , beer_fault_text(homes->fault));
}

void
homes_open(struct homes_s *homes, const struct options_s *options
           , enum disk_access access)
{
    homes_open_disk(&homes->whole.disk, options, access);
    homes_read(homes, options);
    homes_require(homes, options, access);
}

// A partition that was enlarged has its record short of its end.  Open the one of
// that index as 'home', and return the header's sector there; or 0.
u64
homes_find_stranded(struct homes_s *homes, u32 index, struct store_s *home)
{
    const struct service_partition_s *partition = &homes->whole.partitions.list[index];
    if (partition->fault)
        return 0;
    window_open(&home->disk, &homes->whole.disk
                , (struct extent_s){ partition->start, partition->count }
                , partition->number);
    if (store_read(home, partition->count - 1) != BEER_NO_RECORD)
        return 0;
    u64 lba = search_stranded(home, SEARCH_ALL).header;
    return lba && !store_read(home, lba) ? lba : 0;
}

u32
homes_services(const struct homes_s *homes)
{
    u32 count = 0;
    homes_for_each(homes, home)
        count += record_services(&home->record);
    return count;
}
