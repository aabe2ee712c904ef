// Find the records that a resize, a byte copy or a lost table has left behind.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/layout.h" // struct traces_s

struct search_s {
    const struct disk_s *disk;
    u64 start, budget;  // bytes
    struct traces_s traces;
    int wants_partitions;
    struct lost_s *lost; // the highest first
};

// A service or a file may hold the image of another disk, record and all.  That
// record's size never agrees with its place here.
static int
search_is_header(const struct disk_s *disk, const struct beer_header_s *header
                 , u64 offset)
{
    u32 size = header->reported.sector_size;
    if (!sector_size_is_valid(size) || offset % size
        || header->reported.total != offset / size + 1
        || record_check_header(disk, header, offset / size))
        return 0;
    if (size != disk->sector_size && !disk->is_device)
        fail(disk->context, "%s has a stranded record for sectors of %u bytes; give"
             " --sector-size %u", disk->path, size, size);
    return size == disk->sector_size;
}

// What was found within a partition is a part of some service.
static void
search_note_partition(struct search_s *search, struct extent_s run, u32 number)
{
    if (!run.count)
        return;
    while (search->lost && search->lost->extent.start >= run.start)
        search->lost = search->lost->next;
    struct lost_s lost = { search->lost, run, number };
    search->lost = context_copy(search->disk->context, &lost, sizeof(lost));
}

static int
search_visit(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct search_s *search = owner;
    const struct disk_s *disk = search->disk;
    offset += search->start;
    for (size_t at = -offset % DISK_MIN_SECTOR; at + DISK_MIN_SECTOR <= size
             ; at += DISK_MIN_SECTOR) {
        const struct gpt_header_s *gpt = (const void *)(data + at);
        const struct beer_header_s *header = (const void *)(data + at);
        u64 lba = (offset + at) / disk->sector_size;
        if (gpt->signature == GPT_SIGNATURE && gpt->own_lba == lba
            && lba > GPT_HEADER_LBA)
            search->traces.old_gpt = lba;
        if (header->signature != BEER_SIGNATURE)
            continue;
        if (search->wants_partitions) {
            search_note_partition(search, area_find_partition(disk, header, lba), 0);
        } else if (search_is_header(disk, header, offset + at)) {
            search->traces.header = lba;
            return 1;
        }
    }
    search->budget -= MIN(search->budget, size);
    return !search->budget;
}

static void
search_between(struct search_s *search, u64 first, u64 end)
{
    const struct disk_s *disk = search->disk;
    struct body_s body = body_of_sectors(disk, first, end - MIN(first, end));
    search->start = body.start;
    if (search->budget == SEARCH_ALL)
        body_walk_as("Searching", body, search_visit, search);
    else if (search->budget)
        body_walk(body, search_visit, search);
}

// Search upwards from the user's last sector, short of the disk's.
struct traces_s
search_stranded(const struct area_s *area, u64 budget)
{
    struct search_s search = { area->disk, .budget = budget };
    search_between(&search, area->usage->end, area->disk->sectors - 1);
    return search.traces;
}

// The header of a record that a volume, but no partition, has grown over; or 0.
u64
search_under_volume(const struct layout_s *layout)
{
    struct search_s search = { layout->disk, .budget = SEARCH_QUICK };
    search_between(&search, layout->usage.table_end
                   , MIN(layout->usage.end, layout->disk->sectors - 1));
    return search.traces.header;
}

// A partition that was enlarged has its record short of its end.  Give that of one of
// the layout's 'partitions', or NULL.
struct area_s *
search_in_partition(const struct layout_s *layout, u32 index)
{
    const struct service_partition_s *partition = &layout->partitions.list[index];
    struct extent_s run = { partition->start, partition->count };
    struct area_s area;
    if (partition->fault
        || area_read(&area, disk_window(layout->disk, run, partition->number)
                     , run.count - 1) != BEER_NO_RECORD)
        return NULL;
    u64 lba = search_stranded(&area, SEARCH_ALL).header;
    return (!lba || area_read(&area, area.disk, lba) ? NULL
            : context_copy(layout->disk->context, &area, sizeof(area)));
}

// Search what no partition and no volume takes, and the end of each partition.
struct lost_s *
search_lost_partitions(const struct layout_s *layout, u64 budget)
{
    const struct disk_s *disk = layout->disk;
    const struct usage_s *usage = &layout->usage;
    struct search_s search = { disk, .budget = budget, .wants_partitions = 1 };
    for (u64 at = 0, end = layout_user_sectors(layout); at < end;) {
        struct run_s next = { { end, 0 }, 0, 0, 0, NULL };
        if (!usage->table)
            next = usage_find_lost(disk, (struct extent_s){ at, end - at });
        for (const struct run_s *run = usage->runs; run < usage->runs + usage->count
             ; run++)
            if (extent_end(run->extent) > at && run->extent.start < next.extent.start)
                next = *run;
        search_between(&search, at, next.extent.start);
        at = extent_end(next.extent);
        struct beer_header_s header;
        u64 last = next.extent.start + next.listed - 1;
        body_read(body_of(disk), MIN(last, disk->sectors) * disk->sector_size, &header
                  , sizeof(header));
        if (next.number && !next.is_service && header.reported.total == next.listed
            && record_is_inner(&header, disk->sector_size))
            search_note_partition(&search
                                  , (struct extent_s){ next.extent.start, next.listed }
                                  , next.number);
    }
    return search.lost;
}
