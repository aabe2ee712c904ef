// beertool's reading of a disk: image format, GPT, MBR and superblock.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/model/record.h" // geometry_formatted
#include "beertool/model/table.h" // table_load
#include "beertool/model/usage.h" // superblock_measure
#include "fuzz.h" // take_disk

static u8 *
read_head(struct partition_scan_s *scan, u32 size)
{
    u8 *head = calloc(size, 1);
    for (u32 at = 0; at < size && at / scan->sector_size < scan->sectors
             ; at += scan->sector_size) {
        scan->read(scan, at / scan->sector_size);
        memcpy(head + at, scan->buffer, MIN(size - at, scan->sector_size));
    }
    return head;
}

// A moved GPT lies within its disk, clear of its own usable sectors.
static void
check_gpt(struct table_s *table, u64 sectors)
{
    if (!table->gpt || table->gpt == GPT_UNUSABLE
        || gpt_least_sectors(table, 0) > sectors)
        return;
    gpt_end_at(table, sectors);
    const struct gpt_header_s *first = &table->main.header;
    const struct gpt_header_s *second = &table->backup.header;
    assert(first->entries_lba + table->array_sectors <= second->entries_lba);
    assert(first->last_usable < second->entries_lba);
    assert(second->entries_lba + table->array_sectors == second->own_lba);
    assert(second->own_lba == sectors - 1 && first->other_lba == sectors - 1);
}

void
fuzz(struct input_s *input)
{
    struct sparse_disk_s disk;
    struct partition_scan_s *scan = &disk.scan;
    take_disk(input, &disk);
    struct context_s context = { 0 };
    struct disk_s image = image_of(&context, &disk);
    check_gpt(table_load(&image), scan->user_sectors);
    context_close(&context);

    u8 *head = read_head(scan, FORMAT_HEAD_SIZE);
    const struct format_s *format = format_probe(head, head + 512);
    assert(format->remedy || format_by_name(format->name) == format);
    if (format->names_files)
        format->names_files(head);
    if (format->write_error)
        format->write_error(head);
    if (format->resize_error)
        format->resize_error(head, scan->user_sectors, scan->sectors);
    free(head);

    struct superblock_s volume = superblock_measure(scan);
    assert(volume.bytes <= SUPERBLOCK_MAX_BYTES && !volume.type == !volume.bytes);
    head = read_head(scan, sizeof(struct mbr_s));
    struct beer_header_s header = {
        .capabilities = BEER_CAP_FORMATTED,
        .hpa_start = scan->user_sectors,
        .formatted = geometry_formatted((void*)head, scan->sectors
                                        , scan->user_sectors, scan->sector_size),
    };
    assert(!beer_check_geometry(&header, scan->sector_size));
    free(head);
    free(scan->buffer);
}
