// beertool add: make a file a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_add
#include "beertool/commands/payload.h" // payload_open
#include "beertool/contents/live.h" // live_identify
#include "beertool/contents/mbr.h" // struct mbr_s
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

// casper formats the partition whose number is one more than their count.
static void
add_check_live(const struct homes_s *homes, const struct newcomer_s *new, int force)
{
    const struct store_s *whole = &homes->whole;
    struct live_s live = live_identify(body_of_file(new->file));
    struct mbr_s mbr;
    u32 primaries = 0, number = whole->usage.count + 2;
    disk_read(&whole->disk, 0, &mbr, sizeof(mbr));
    for (int i = 0; i < MBR_SLOTS; i++)
        primaries += mbr.slots[i].count != 0;
    if (live.family == LIVE_CASPER && whole->usage.table == PARTITIONS_MBR
        && number > MBR_SLOTS && number <= MBR_SLOTS + whole->usage.count - primaries)
        (force ? warning : fail)("casper would format partition %u; use a read-only disk"
                                 " of services", number);
    else if (live.family == LIVE_CASPER)
        warning("casper may add a partition; use a read-only disk of services");
    if (live.family && whole->disk.sector_size > 2048)
        warning("Linux cannot mount an ISO in sectors of %u bytes"
                , whole->disk.sector_size);
    homes_for_each(homes, home) {
        struct live_s other = live_identify(body_of_file(&home->disk));
        if (home->disk.whole && live_is_mistaken_for(&live, &other))
            warning("this ISO or that in %s may start with the root of the other; keep"
                    " only one of them on a machine", home->disk.path);
    }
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
    add_check_live(homes, new, GIVEN(options, FORCE));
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
