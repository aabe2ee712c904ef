// Find a record that a byte copy or a resize left in the middle of a disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/record_search.h" // search_stranded
#include "beertool/cli/message.h" // fail
#include "beertool/cli/progress.h" // progress_start
#include "beertool/disk/copy.h" // copy_walk

struct search_s {
    const struct disk_s *disk;
    u64 start, budget;  // bytes
    struct traces_s traces;
};

// A service or a file may hold the image of another disk, record and all.
// That record's size never agrees with its place here.
static int
search_is_header(const struct disk_s *disk, const struct beer_header_s *header
                 , u64 offset)
{
    u32 size = header->reported.sector_size;
    if (header->signature != BEER_SIGNATURE || !sector_size_is_valid(size)
        || offset % size || header->reported.total != offset / size + 1
        || store_check_header(disk, header, offset / size))
        return 0;
    if (size != disk->sector_size && !disk->is_device)
        fail("%s has a stranded record for sectors of %u bytes; give"
             " --sector-size %u", disk->path, size, size);
    return size == disk->sector_size;
}

static int
search_visit(void *context, u64 offset, const u8 *data, size_t size)
{
    struct search_s *search = context;
    const struct disk_s *disk = search->disk;
    offset += search->start;
    for (size_t at = -offset % DISK_MIN_SECTOR; at + DISK_MIN_SECTOR <= size
             ; at += DISK_MIN_SECTOR) {
        const struct gpt_header_s *gpt = (const void *)(data + at);
        u64 lba = (offset + at) / disk->sector_size;
        if (gpt->signature == GPT_SIGNATURE && gpt->own_lba == lba
            && lba > GPT_HEADER_LBA)
            search->traces.old_gpt = lba;
        if (search_is_header(disk, (const void *)(data + at), offset + at)) {
            search->traces.header = lba;
            return 1;
        }
    }
    search->budget -= MIN(search->budget, size);
    return !search->budget;
}

static struct traces_s
search_between(const struct disk_s *disk, u64 first, u64 last, u64 budget)
{
    last = MIN(last, disk->sectors - 1);
    first = MIN(first, last);
    u64 size = (last - first) * disk->sector_size;
    struct search_s search = { disk, first * disk->sector_size, budget, { 0 } };
    if (budget == SEARCH_ALL)
        progress_start("Searching", size);
    copy_walk(disk, search.start, size, search_visit, &search);
    progress_stop();
    return search.traces;
}

// Search upwards from the user's last sector, short of the disk's.
struct traces_s
search_stranded(const struct store_s *store, u64 budget)
{
    return search_between(&store->disk, store->usage.end, ~0ULL, budget);
}

// The header of a record that a volume, but no partition, has grown over; or 0.
u64
search_under_volume(const struct store_s *store)
{
    return search_between(&store->disk, store->usage.table_end, store->usage.end
                          , SEARCH_QUICK).header;
}
