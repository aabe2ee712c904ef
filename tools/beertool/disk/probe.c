// Tell from its contents what kind of image a file is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/disk/image_format.h" // format_probe
#include "beertool/disk/probe.h" // probe_format
#include "parties/format/beer.h" // struct beer_header_s

// Return 0 if the disk is too short.
static int
probe_read(const struct disk_s *disk, u64 offset, void *data, u32 size)
{
    if (!extent_fits(offset, size, disk->bytes))
        return 0;
    disk_read(disk, offset, data, size);
    return 1;
}

// The sector size of a record that was written for a disk of just this size,
// or with 'any_disk' of any record at its end.  0 if there is none.
static u32
probe_record(const struct disk_s *disk, int any_disk)
{
    for (u32 size = DISK_MIN_SECTOR; size <= DISK_MAX_SECTOR; size *= 2) {
        struct beer_header_s header;
        if (probe_read(disk, disk->bytes - size, &header, sizeof(header))
            && header.signature == BEER_SIGNATURE
            && header.reported.sector_size == size
            && (any_disk || header.reported.total == disk->bytes / size))
            return size;
    }
    return 0;
}

// With 'doubt', also say if it could be a raw disk that poses as this format.
const struct format_s *
probe_format(const struct disk_s *file, const char **doubt)
{
    u8 head[FORMAT_HEAD_SIZE] = { 0 }, tail[FORMAT_TAIL_SIZE] = { 0 };
    probe_read(file, 0, head, MIN(file->bytes, DISK_MIN_SECTOR));
    probe_read(file, file->bytes - sizeof(tail), tail, sizeof(tail));
    const struct format_s *format = format_probe(head, tail);
    if (!doubt || format == &FormatRaw)
        return format;

    // A guest can write any header to a raw disk, and name the host's files
    // in it.  Such files are opened only on the user's word.
    probe_read(file, 0, head, MIN(file->bytes, sizeof(head)));
    if (format->names_files && format->names_files(head))
        *doubt = "names other files";
    else if (file->is_device)
        *doubt = "is a block device";
    else if (probe_record(file, 0))
        *doubt = "also ends in a record, as a raw disk does";
    return format;
}

// The sector size that the record states, else that the place of a GPT header
// implies, else 0.
u32
probe_sector_size(const struct disk_s *disk)
{
    u32 size = probe_record(disk, 1);
    if (size)
        return size;
    for (size = DISK_MIN_SECTOR; size <= DISK_MAX_SECTOR; size *= 2) {
        u64 signature;
        if (probe_read(disk, GPT_HEADER_LBA * size, &signature
                       , sizeof(signature)) && signature == GPT_SIGNATURE)
            return size;
    }
    return 0;
}
