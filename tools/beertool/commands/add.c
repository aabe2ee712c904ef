// beertool add: make a file a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_add
#include "beertool/commands/payload.h" // payload_open
#include "beertool/contents/kind.h" // kind_name
#include "beertool/disk/copy.h" // copy_range
#include "beertool/homes/lodge.h" // lodge
#include "beertool/homes/lookup.h" // lookup_require_unused

// The disk's end if it has a record, else a service partition with room to spare.
static struct store_s *
add_choose_home(struct homes_s *homes, const struct newcomer_s *new)
{
    if (homes_has_end(homes))
        return &homes->whole;
    homes_for_each(homes, home)
        if (new->row->kind != KIND_CD && !record_has(&home->record, BEER_CAP_READONLY)
            && admit_has_room(home, new))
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
           " partition %u; its kind is %s.", ENTRY_NAME(&tenant.entry)
           , SIZE_TEXT(tenant.entry.size, disk->sector_size), tenant.entry.start
           , tenant.partition, kind_name(new->row->kind));
}

static void
add_to_record(struct store_s *home, struct newcomer_s *new, int force)
{
    const struct disk_s *disk = &home->disk;
    admit_plan(home, new, force);
    admit_commit(home, new);
    report(disk->dry_run, "Added", "add", "'%s': %s at sector %llu; its kind is %s."
           , ENTRY_NAME(&new->entry), SIZE_TEXT(new->entry.size, disk->sector_size)
           , disk->first + new->entry.start, kind_name(new->row->kind));
    if (new->row->kind == KIND_CD)
        note(NOTE_LIVE_SYSTEM);
}

void
command_add(const struct options_s *options)
{
    static struct homes_s homes;
    static struct payload_s payload;
    struct disk_s *disk = &homes.whole.disk;
    int partition = !!(options->given & OPTS_PARTITION);
    options_exclude(options, OPT(MOVE), OPT(AT_END));
    payload_check_options(options);
    homes_open_disk(disk, options, DISK_WRITE);
    if (partition)
        lodge_forget_growth(disk);
    homes_read(&homes, options);
    partition |= homes_is_disk_of_services(&homes) && !homes_has_end(&homes);
    if (!partition)
        homes_require(&homes, options, DISK_WRITE);
    lookup_require_unused(&homes, options->texts[OPT_NAME], NULL);

    u32 size = disk->sector_size;
    enum service_kind kind = payload_open(&payload, disk, options);
    payload_describe(&payload, kind, size, options);
    // GRUB's ISOs fit where they always did: as floppies, which need no row.
    if (kind == KIND_CD && !GIVEN(options, KIND) && !partition && homes_has_end(&homes)
        && kind_starts_as_floppy(body_of_file(&payload.file), payload.file.bytes)
        && !admit_has_room(&homes.whole, &payload.new))
        payload_describe(&payload, KIND_FLOPPY, size, options);
    payload_take_digests(&payload, size);
    if (partition)
        add_to_partition(&homes, &payload.new, options);
    else
        add_to_record(add_choose_home(&homes, &payload.new), &payload.new
                      , GIVEN(options, FORCE));
}
