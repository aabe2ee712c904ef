// beertool backup: save every service to a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/backup_archive.h" // archive_write_record
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/record_refusals.h" // refuse_if_damaged
#include "beertool/cli/progress.h" // progress_start
#include "beertool/commands/commands.h" // command_backup
#include "beertool/commands/output.h" // output_open
#include "beertool/disk/copy.h" // copy_walk
#include "beertool/homes/gather.h" // gather

_Static_assert(COPY_CHUNK <= ARCHIVE_MAX_BLOCK, "a chunk fits a block");

struct packer_s {
    struct archive_s archive;
    u32 area;
};

static void
backup_write(struct archive_s *archive, const void *data, u32 size)
{
    disk_write(archive->file, archive->at, data, size);
}

static int
backup_block(void *context, u64 offset, const u8 *data, size_t size)
{
    struct packer_s *packer = context;
    struct archive_block_s block = { packer->area, size, offset };
    archive_write_block(&packer->archive, block, data);
    return 0;
}

static int
backup_chunk(void *context, u64 offset, const u8 *data, size_t size)
{
    return copy_nonzero(offset, data, size, backup_block, context);
}

// Write the record of 'all', and the areas of its 'bodies'.  A last one that has
// no disk is the table of details.
static void
backup_pack(const struct gathering_s *all, u32 version, struct disk_s *file)
{
    struct packer_s packer = {
        { .write = backup_write, .file = file, .version = version }, 0 };
    u32 count = record_area_count(&all->record);
    u64 total = 0;
    for (u32 i = 0; i < count; i++)
        total += all->bodies[i].bytes;
    progress_start("Copying", total);
    archive_write_record(&packer.archive, &all->record);
    for (; packer.area < count && all->bodies[packer.area].disk; packer.area++) {
        struct body_s body = all->bodies[packer.area];
        copy_walk(body.disk, body.start, body.bytes, backup_chunk, &packer);
    }
    u32 room = all->details.place.count * all->record.layout.sector_size / 2;
    for (u32 i = 0; room && i < 2; i++)
        backup_block(&packer, i * room, all->details.bytes, all->details.table.size);
    archive_write_end(&packer.archive);
    progress_stop();
}

// In memory, drop what the firmware drops.  A backup is needed most when the
// disk is at its worst, and it holds only a faultless record.
static void
backup_drop_faults(struct record_s *record)
{
    for (u32 i = record->layout.entries; i--;) {
        if (!record->entry_faults[i])
            continue;
        warning("entry %u, '%s', is left out: %s", record_number(record, i)
                , ENTRY_NAME(&record->entries[i])
                , beer_fault_text(record->entry_faults[i]));
        record_drop_entry(record, i);
    }
    if (record->geometry_fault)
        record->header.capabilities &= ~BEER_CAP_FORMATTED;
    if (record->rabca_fault)
        record->header.capabilities &= ~BEER_CAP_RABCA;
    if (record->geometry_fault || record->rabca_fault)
        warning("left out: %s"
                , beer_fault_text(record->geometry_fault ?: record->rabca_fault));
    record_update(record);
}

static void
backup_check(struct store_s *home, int force)
{
    u32 entry;
    refuse_if_unreadable(home);
    enum beer_fault fault = record_first_fault(&home->record, &entry);
    if (fault && !force)
        fail("%s has a damaged record (%s); 'beertool verify' gives the remedy,"
             " and --force saves what is sound", home->disk.path
             , beer_fault_text(fault));
    backup_drop_faults(&home->record);
    if (store_is_stale(home))
        warning("%s reaches into the protected area, and may have written over"
                " services", home->usage.owner);
}

// An area at a disk's end is saved as it is, and any release can restore it.
static void
backup_take_area(struct gathering_s *all, const struct store_s *home)
{
    u32 size = home->disk.sector_size;
    all->record = home->record;
    for (u32 i = 0; i < record_area_count(&all->record); i++) {
        struct extent_s area = record_area(&all->record, i);
        all->bodies[i] = (struct body_s){ &home->disk, area.start * size
                                          , area.count * size };
    }
}

void
command_backup(const struct options_s *options)
{
    static struct homes_s homes;
    static struct gathering_s all;
    struct disk_s file;
    homes_open(&homes, options, DISK_COPY);
    if ((homes.troubled || (homes.fault && homes.fault != BEER_NO_RECORD))
        && !GIVEN(options, FORCE))
        fail("not every record of %s can be read; --force saves the others"
             , homes.whole.disk.path);
    homes_for_each(&homes, home)
        backup_check(home, GIVEN(options, FORCE));
    int is_area = homes.count == 1 && !store_is_partition(homes.list[0]);
    if (is_area)
        backup_take_area(&all, homes.list[0]);
    else
        gather(&all, &homes);

    output_open(&file, options->operands[1], 0, &homes, options);
    if (!file.dry_run)
        backup_pack(&all, is_area ? ARCHIVE_OF_AREA : ARCHIVE_GATHERED, &file);
    output_commit(&file);
    u32 count = record_services(&all.record);
    report(file.dry_run, "Saved", "save", "%s%u service%s to %s."
           , is_area ? "the record and " : "", count, count == 1 ? "" : "s", file.path);
}
