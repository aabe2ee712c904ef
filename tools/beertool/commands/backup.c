// beertool backup: save the record and every area to a file.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/backup_archive.h" // archive_write_record
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/open.h" // open_store
#include "beertool/area/record_refusals.h" // refuse_if_damaged
#include "beertool/cli/progress.h" // progress_start
#include "beertool/commands/commands.h" // command_backup
#include "beertool/commands/output.h" // output_open
#include "beertool/disk/copy.h" // copy_walk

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

static void
backup_pack(const struct store_s *store, struct disk_s *file)
{
    const struct record_s *record = &store->record;
    struct packer_s packer = { { .write = backup_write, .file = file }, 0 };
    u32 size = store->disk.sector_size, count = record_area_count(record);
    u64 total = 0;
    for (u32 i = 0; i < count; i++)
        total += record_area(record, i).count * size;
    progress_start("Copying", total);
    archive_write_record(&packer.archive, record);
    for (; packer.area < count; packer.area++) {
        struct extent_s area = record_area(record, packer.area);
        copy_walk(&store->disk, area.start * size, area.count * size
                  , backup_chunk, &packer);
    }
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
        warning("entry %u, '%s', is left out: %s", i + 1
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

void
command_backup(const struct options_s *options)
{
    static struct store_s store;
    struct disk_s file;
    u32 entry;
    open_store(&store, options, DISK_COPY);
    refuse_if_unreadable(&store);
    enum beer_fault fault = record_first_fault(&store.record, &entry);
    if (fault && !GIVEN(options, FORCE))
        fail("%s has a damaged record (%s); 'beertool verify' gives the remedy,"
             " and --force saves what is sound", store.disk.path
             , beer_fault_text(fault));
    backup_drop_faults(&store.record);
    if (store_is_stale(&store))
        warning("%s reaches into the protected area, and may have written over"
                " services", store.usage.owner);

    output_open(&file, options->operands[1], 0, &store, options);
    if (!file.dry_run)
        backup_pack(&store, &file);
    output_commit(&file);
    u32 count = store.record.layout.entries;
    report(file.dry_run, "Saved", "save", "the record and %u service%s to %s."
           , count, count == 1 ? "" : "s", file.path);
}
