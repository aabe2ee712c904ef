// beertool set: change the header, or hand over to the change of a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/boundary.h" // boundary_move_gpt
#include "beertool/area/entry.h" // entry_check_options
#include "beertool/area/flags.h" // flags_apply
#include "beertool/area/geometry.h" // geometry_follow
#include "beertool/area/record_refusals.h" // refuse_if_stale
#include "beertool/area/time_stamp.h" // stamp_set
#include "beertool/commands/commands.h" // command_set
#include "beertool/commands/set_service.h" // set_service

static void
set_geometry(struct beer_geometry_s *geometry, const struct options_s *options
             , enum option_id id, u32 sector_size)
{
    u64 values[] = { geometry->cylinders, geometry->heads, geometry->sectors
                     , geometry->sector_size, geometry->total };
    options_get_geometry(options, id, values, ARRAY_SIZE(values));
    if (values[3] != geometry->sector_size && values[3] != sector_size)
        fail("--%s gives sectors of %llu bytes, but the disk has %u; give that"
             , options_name(id), values[3], sector_size);
    *geometry = (struct beer_geometry_s){
        values[0], values[1], values[2], values[3], values[4] };
}

static void
set_fields(struct beer_header_s *header, const struct options_s *options
           , u32 sector_size)
{
    const u64 *numbers = options->numbers;
    header->capabilities = flags_apply(header->capabilities, HeaderFlags, options);
    set_geometry(&header->reported, options, OPT_REPORTED_GEOMETRY, sector_size);
    set_geometry(&header->formatted, options, OPT_FORMATTED_GEOMETRY, sector_size);
    options_get_text(options, OPT_DEVICE_NAME, header->name, sizeof(header->name)
                     , sizeof(header->name));
    if (GIVEN(options, DEVICE_INDEX))
        header->device_index = numbers[OPT_DEVICE_INDEX];
    if (GIVEN(options, REVISION))
        header->revision = numbers[OPT_REVISION];
    if (options->texts[OPT_RABCA])
        header->rabca = numbers[OPT_RABCA];
    if (options->texts[OPT_TIME_STAMP])
        stamp_set(header, options->texts[OPT_TIME_STAMP]);
    // Without a directory, these two fields may have held anything.
    if (header->capabilities & BEER_CAP_DIRECTORY
        && header->entry_size != sizeof(struct beer_entry_s)) {
        header->entry_size = sizeof(struct beer_entry_s);
        header->entry_count = 0;
    }
}

static void
set_hpa_start(struct store_s *store, const struct options_s *options)
{
    const struct disk_s *disk = &store->disk;
    struct record_s *record = &store->record;
    u64 start = options->numbers[OPT_HPA_START], old = record->layout.hpa_start;
    u64 highest = record->layout.record_start;
    for (u32 i = 0; i < record_area_count(record); i++)
        highest = MIN(highest, record_area(record, i).start);
    if (start > highest)
        fail("sector %llu of %s is in use by a service or the record; give"
             " --hpa-start %llu at most", highest, disk->path, highest);
    boundary_require_room(disk, &store->usage, start, "give a higher --hpa-start");
    if (start < old && !GIVEN(options, FORCE))
        boundary_require_unused(disk, &store->usage, start, old, BOUNDARY_FORCE);
    record->header.hpa_start = start;
    if (start != old)
        geometry_follow(&record->header, disk->sector_size);
}

// A change may mend faults, and leave some, but it adds none.
static void
set_check_result(const struct record_s *new, const struct record_s *old
                 , const char *path)
{
    enum beer_fault fault = new->directory_fault;
    if (!fault && !old->geometry_fault)
        fault = new->geometry_fault;
    if (!fault && !old->rabca_fault)
        fault = new->rabca_fault;
    for (u32 i = old->layout.entries; !fault && i < new->layout.entries; i++)
        fault = new->entry_faults[i];
    if (fault == BEER_BAD_GEOMETRY)
        fail("%s: the firmware takes at most 1024/256/63, within the user area's"
             " %llu sectors; give a smaller one", beer_fault_text(fault)
             , new->layout.hpa_start);
    if (fault)
        fail("that would damage the record on %s (%s); 'beertool list' shows"
             " where things lie", path, beer_fault_text(fault));
    if (old->rabca.size && record_has(new, BEER_CAP_RABCA) && !new->rabca.size)
        fail("with a directory, the boot code on %s counts as free space; give"
             " --no-rabca too, to give it up", path);
}

static void
set_header(struct store_s *store, const struct options_s *options)
{
    static struct record_s old;
    struct record_s *record = &store->record;
    struct disk_s *disk = &store->disk;
    old = *record;
    if (GIVEN(options, HPA_START))
        set_hpa_start(store, options);
    set_fields(&record->header, options, disk->sector_size);
    if (options->texts[OPT_FORMATTED_GEOMETRY])
        old.geometry_fault = BEER_OK;
    if (options->texts[OPT_RABCA])
        old.rabca_fault = BEER_OK;
    record_update(record);
    if (record->layout.entries > old.layout.entries)
        store_read_directory(record, disk);
    set_check_result(record, &old, disk->path);
    if (options->texts[OPT_RABCA] && record_has(record, BEER_CAP_DIRECTORY))
        warning("the firmware ignores --rabca while there is a directory");

    // The backup GPT is never left inside the protected area.
    u64 start = record->layout.hpa_start;
    int force = GIVEN(options, FORCE);
    if (start < old.layout.hpa_start) {
        boundary_move_gpt(disk, &store->usage, start, force);
        boundary_clear_taken(disk, &store->usage, start, old.layout.hpa_start);
    }
    store_commit_header(store);
    if (GIVEN(options, HPA_START))
        boundary_move_gpt(disk, &store->usage, start, force);
    report(disk->dry_run, "Changed", "change", "the header%s%s."
           , disk->whole ? " of " : "", disk->whole ? disk->path : "");
}

void
command_set(const struct options_s *options)
{
    static struct homes_s homes;
    const char *name = options->operands[1];
    u64 misplaced = options->given & (name ? OPTS_HEADER & ~OPTS_ENTRY
                                      : OPTS_ENTRY & ~OPTS_HEADER);
    if (misplaced)
        fail_usage("--%s belongs to %s", options_name(__builtin_ctzll(misplaced))
                   , name ? "the header; leave out the service's name"
                   : "a service; name one: beertool set DISK NAME");
    entry_check_options(options);
    homes_open(&homes, options, DISK_WRITE);
    if (name) {
        set_service(&homes, options);
        return;
    }
    // The header is that at the disk's end, or else that of each partition.
    if (homes_has_end(&homes))
        homes.count = 1;
    homes_for_each(&homes, home) {
        refuse_if_unreadable(home);
        if (GIVEN(options, HPA_START) && store_is_partition(home))
            fail("--hpa-start is for an area at a disk's end, and %s is none"
                 , home->disk.path);
        // Raising the start of the area is one way to mend a stale record.
        if (!GIVEN(options, HPA_START))
            refuse_if_stale(home);
        if (!(options->negated & OPT(READ_ONLY)))
            refuse_if_read_only(home);
    }
    homes_for_each(&homes, home)
        set_header(home, options);
}
