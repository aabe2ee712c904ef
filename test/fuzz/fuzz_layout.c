// beertool's reading of a disk: image format, GPT, MBR and superblock.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/geometry.h" // geometry_formatted
#include "beertool/contents/gpt.h" // gpt_load
#include "beertool/contents/superblock.h" // superblock_measure
#include "beertool/disk/image_format.h" // format_probe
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
check_gpt(struct partition_scan_s *scan)
{
    static struct gpt_s gpt;
    u64 sectors = scan->user_sectors;
    if (gpt_load(&gpt, scan) != GPT_SOUND || gpt_least_sectors(&gpt, 0) > sectors)
        return;
    gpt_end_at(&gpt, sectors);
    const struct gpt_header_s *first = &gpt.main.header;
    const struct gpt_header_s *second = &gpt.backup.header;
    assert(first->entries_lba + gpt.array_sectors <= second->entries_lba);
    assert(first->last_usable < second->entries_lba);
    assert(second->entries_lba + gpt.array_sectors == second->own_lba);
    assert(second->own_lba == sectors - 1 && first->other_lba == sectors - 1);
}

void
fuzz(struct input_s *input)
{
    struct sparse_disk_s disk;
    struct partition_scan_s *scan = &disk.scan;
    take_disk(input, &disk);
    check_gpt(scan);

    u8 *head = read_head(scan, FORMAT_HEAD_SIZE);
    const struct format_s *format = format_probe(head, head + 512);
    assert(format->remedy || format_by_name(format->name) == format);
    if (format->names_files)
        format->names_files(head);
    if (format->write_obstacle)
        format->write_obstacle(head);
    if (format->resize_obstacle)
        format->resize_obstacle(head, scan->user_sectors, scan->sectors);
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
