// beertool add: make a file a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/admit.h" // admit_plan
#include "beertool/area/digest.h" // union row_u
#include "beertool/area/entry.h" // entry_describe
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_add
#include "beertool/contents/bootable.h" // bootable_check
#include "beertool/disk/copy.h" // copy_range
#include "beertool/disk/raw.h" // raw_is_same
#include "beertool/disk/stream.h" // stream_open_input
#include "beertool/homes/lodge.h" // lodge
#include "beertool/homes/lookup.h" // lookup_require_unused

static u64
add_area_sectors(const struct options_s *options, const struct disk_s *file
                 , u32 sector_size)
{
    u64 bytes = options->numbers[OPT_SIZE] ?: file->bytes;
    if (!bytes)
        fail("%s is empty; --size makes an area of zeros", file->path);
    if (bytes < file->bytes)
        fail("%s has %llu bytes, more than the %llu of --size; raise that or"
             " leave it out", file->path, file->bytes, bytes);
    return DIV_ROUND_UP(bytes, sector_size);
}

// The disk's end if it has a record, else a service partition with room to spare.
static struct store_s *
add_choose_home(struct homes_s *homes, const struct newcomer_s *new)
{
    if (homes_has_end(homes))
        return &homes->whole;
    homes_for_each(homes, home)
        if (!record_has(&home->record, BEER_CAP_READONLY) && admit_has_room(home, new))
            return home;
    fail("%s has no area at its end, and its service partitions have no room; give"
         " --partition for a new one", homes->whole.disk.path);
}

static void
add_fill(const struct party_s *party, struct disk_s *disk)
{
    const struct disk_s *file = party->context;
    struct body_s area = digest_body(disk, &party->tenants->entry);
    copy_range(disk, area.start, area.bytes, file, 0, file->bytes);
}

static void
add_to_partition(struct homes_s *homes, const struct newcomer_s *new
                 , const struct options_s *options)
{
    const struct disk_s *disk = &homes->whole.disk;
    struct tenant_s tenant = { .entry = new->entry, .row = new->row };
    struct party_s party = {
        .tenants = &tenant, .count = 1, .bytes = copy_count_data(new->file),
        .fill = add_fill, .context = new->file,
    };
    lodge(homes, &party, options);
    report(disk->dry_run, "Added", "add", "'%s': %s at sector %llu, in the new"
           " partition %u.", ENTRY_NAME(&tenant.entry)
           , SIZE_TEXT(tenant.entry.size, disk->sector_size), tenant.entry.start
           , tenant.partition);
}

static void
add_to_record(struct store_s *home, struct newcomer_s *new, int force)
{
    const struct disk_s *disk = &home->disk;
    admit_plan(home, new, force);
    admit_commit(home, new);
    report(disk->dry_run, "Added", "add", "'%s': %s at sector %llu."
           , ENTRY_NAME(&new->entry), SIZE_TEXT(new->entry.size, disk->sector_size)
           , disk->first + new->entry.start);
}

void
command_add(const struct options_s *options)
{
    static struct homes_s homes;
    static union row_u details;
    struct disk_s *disk = &homes.whole.disk, file;
    const char *path = options->operands[1];
    int partition = GIVEN(options, PARTITION) || GIVEN(options, AT_END);
    entry_check_options(options);
    homes_open_disk(disk, options, DISK_WRITE);
    if (partition)
        lodge_forget_growth(disk);
    homes_read(&homes, options);
    partition |= homes_is_disk_of_services(&homes) && !homes_has_end(&homes);
    if (!partition)
        homes_require(&homes, options, DISK_WRITE);
    if (!stream_is_named(path) && raw_is_same(disk, path))
        fail("%s is the disk itself; name the file that holds the service", path);
    lookup_require_unused(&homes, options->texts[OPT_NAME], NULL);
    stream_open_input(&file, path);

    u32 size = disk->sector_size;
    struct newcomer_s new = {
        .entry = {
            .flags = BEER_ENTRY_BOOTABLE,
            .size = add_area_sectors(options, &file, size),
            .load_sectors = 1,
            .load_address = BEER_LOAD_USUAL,
        },
        .row = &details.row,
        .file = &file,
    };
    entry_describe(&new.entry, size, options, DIV_ROUND_UP(file.bytes, size));
    bootable_check(&file, &new.entry);
    struct body_s body = { &file, 0, file.bytes };
    digest_begin_row(&details, &new.entry, size, file.bytes);
    digest_take_code(&details.row, body, &new.entry, size);
    digest_take_whole(&details.row, body, &new.entry);
    if (partition)
        add_to_partition(&homes, &new, options);
    else
        add_to_record(add_choose_home(&homes, &new), &new, GIVEN(options, FORCE));
}
