// Cut the fuzzer's input into the arguments of a parser.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include "beertool/model/record.h" // record_seal
#include "fuzz.h" // struct input_s

int
LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    fuzz(&(struct input_s){ data, size });
    return 0;
}

static struct input_s
take(struct input_s *input, size_t size)
{
    struct input_s part = { input->data, MIN(size, input->size) };
    input->data += part.size;
    input->size -= part.size;
    return part;
}

// A block of the heap, so that ASan guards both ends.  Zeros follow the input.
void *
take_bytes(struct input_s *input, size_t size)
{
    struct input_s part = take(input, size);
    void *block = calloc(size, 1);
    assert(block);
    return memcpy(block, part.data, part.size);
}

u64
take_number(struct input_s *input, size_t size)
{
    struct input_s part = take(input, size);
    u64 value = 0;
    memcpy(&value, part.data, part.size);
    return value;
}

u32
take_sector_size(struct input_s *input)
{
    return 512 << (take_number(input, 1) & 3);
}

// A piece is an offset of 8 bytes, a size of 2, and so many bytes of the disk.
static int
sparse_read(struct partition_scan_s *scan, u64 lba)
{
    struct sparse_disk_s *disk = (void*)scan;
    u32 size = scan->sector_size;
    assert(lba < scan->sectors);
    disk->reads++;
    memset(scan->buffer, 0, size);
    for (struct input_s rest = disk->pieces; rest.size;) {
        u64 at = take_number(&rest, 8) - lba * size;
        struct input_s piece = take(&rest, take_number(&rest, 2));
        if (at < size)
            memcpy(scan->buffer + at, piece.data, MIN(piece.size, size - at));
    }
    struct gpt_header_s *gpt = (void*)scan->buffer;
    if (disk->seal && gpt->signature == GPT_SIGNATURE && gpt->size <= size) {
        gpt->crc = 0;
        gpt->crc = gpt_crc32(0, gpt, gpt->size);
    }
    struct beer_record_s *record = (void*)scan->buffer;
    if (disk->seal && record->header.signature == BEER_SIGNATURE) {
        record_seal(&record->header, sizeof(record->header));
        for (u32 i = 0; (u8*)&record->entries[i] < scan->buffer + size; i++)
            record_seal(&record->entries[i], sizeof(record->entries[i]));
    }
    return 0;
}

// Take the rest of the input.  The caller frees 'scan.buffer'.
void
take_disk(struct input_s *input, struct sparse_disk_s *disk)
{
    struct partition_scan_s *scan = &disk->scan;
    memset(disk, 0, sizeof(*disk));
    disk->seal = take_number(input, 1) & 1;
    scan->sector_size = take_sector_size(input);
    scan->sectors = take_number(input, 8) ?: 1;
    scan->user_sectors = scan->sectors - take_number(input, 8) % scan->sectors;
    scan->buffer = malloc(scan->sector_size);
    scan->read = sparse_read;
    disk->pieces = take(input, input->size);
}

static int
image_read(const struct disk_s *image, u64 offset, void *data, size_t size)
{
    struct partition_scan_s *scan = image->state;
    for (size_t done = 0, here; done < size; done += here) {
        u64 at = offset + done;
        here = MIN(size - done, scan->sector_size - at % scan->sector_size);
        sparse_read(scan, at / scan->sector_size);
        memcpy((u8*)data + done, scan->buffer + at % scan->sector_size, here);
    }
    return 0;
}

// The first sector in the range that has a piece.
static struct extent_s
image_find_data(const struct disk_s *image, u64 offset, u64 end)
{
    const struct sparse_disk_s *disk = image->state;
    u64 size = disk->scan.sector_size, first = end;
    for (struct input_s rest = disk->pieces; rest.size;) {
        u64 at = take_number(&rest, 8) / size * size;
        take(&rest, take_number(&rest, 2));
        if (at >= offset / size * size)
            first = MIN(first, MAX(at, offset));
    }
    return (struct extent_s){ first, MIN(end - first, size - first % size) };
}

// A sparse disk, as an image that beertool has opened.
struct disk_s
image_of(struct context_s *context, struct sparse_disk_s *disk)
{
    static const struct disk_ops_s ops = { image_read, .find_data = image_find_data };
    u32 size = disk->scan.sector_size;
    u64 sectors = MIN(disk->scan.sectors, (u64)INT64_MAX / size);
    return (struct disk_s){ context, "image", -1, &ops, disk, &FormatRaw
                            , .bytes = sectors * size, .sectors = sectors
                            , .sector_size = size };
}
