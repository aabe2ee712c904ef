// Open the files of a new service, and make its entry and its row.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "beertool/area/entry.h" // entry_describe
#include "beertool/cli/message.h" // fail
#include "beertool/commands/payload.h" // struct payload_s
#include "beertool/contents/bootable.h" // bootable_check
#include "beertool/disk/raw.h" // raw_is_same
#include "beertool/disk/stream.h" // stream_open_input
#include "edd/format/boot_catalog.h" // BOOT_CATALOG_SECTOR_SIZE
#include "parties/format/kernel.h" // kernel_initrd_offset

void
payload_check_options(const struct options_s *options)
{
    const char *name = options->texts[OPT_KIND], *initrd = options->texts[OPT_INITRD];
    entry_check_options(options);
    if (name && kind_by_name(name) < 0)
        fail_usage("--kind is floppy, cd, disk or linux, not '%s'", name);
    if (name)
        entry_check_kind(kind_by_name(name), options, fail_usage);
    options_exclude(options, OPTS_LINUX, OPTS_FLOPPY);
    if (initrd && stream_is_named(initrd) && stream_is_named(options->operands[1]))
        fail_usage("only one of the kernel and --initrd can be -");
}

static void
payload_open_file(struct disk_s *file, const struct disk_s *disk, const char *path)
{
    if (!stream_is_named(path) && raw_is_same(disk, path))
        fail("%s is the disk itself; name the file that holds the service", path);
    stream_open_input(file, path);
}

// Return the kind.  The options of a floppy have always meant one, and data needs
// no other.
enum service_kind
payload_open(struct payload_s *payload, const struct disk_s *disk
             , const struct options_s *options)
{
    payload_open_file(&payload->file, disk, options->operands[1]);
    if (GIVEN(options, INITRD))
        payload_open_file(&payload->initrd, disk, options->texts[OPT_INITRD]);
    if (GIVEN(options, KIND))
        return kind_by_name(options->texts[OPT_KIND]);
    if (options->given & OPTS_LINUX)
        return KIND_LINUX;
    if ((options->given & ~options->negated & (OPTS_FLOPPY | OPT(SIZE)))
        || (options->negated & OPT(BOOTABLE)))
        return KIND_FLOPPY;
    return kind_guess(body_of_file(&payload->file));
}

static const struct disk_s *
payload_join(struct payload_s *payload, const struct options_s *options)
{
    const struct disk_s *file = &payload->file, *initrd = &payload->initrd;
    if (!GIVEN(options, INITRD))
        return file;
    if (!initrd->bytes || initrd->bytes > UINT32_MAX)
        fail("%s has %llu bytes, which no initrd can have", initrd->path, initrd->bytes);
    return joined_open(&payload->both, file, kernel_initrd_offset(file->bytes), initrd);
}

static u64
payload_area_bytes(const struct options_s *options, const struct disk_s *file)
{
    u64 bytes = options->numbers[OPT_SIZE] ?: file->bytes;
    if (!bytes)
        fail("%s is empty; --size makes an area of zeros", file->path);
    if (bytes < file->bytes)
        fail("%s has %llu bytes, more than the %llu of --size; raise that or"
             " leave it out", file->path, file->bytes, bytes);
    return bytes;
}

// All but the digests.  An entry with no sectors to load is refused by firmware
// that does not know its kind.
void
payload_describe(struct payload_s *payload, enum service_kind kind, u32 sector_size
                 , const struct options_s *options)
{
    const struct disk_s *contents = payload_join(payload, options);
    struct details_row_s *row = &payload->details.row;
    struct newcomer_s *new = &payload->new;
    u64 bytes = payload_area_bytes(options, contents);
    u32 unit = MAX(sector_size, kind == KIND_CD ? BOOT_CATALOG_SECTOR_SIZE : 0);
    *new = (struct newcomer_s){
        .entry = {
            .flags = BEER_ENTRY_BOOTABLE,
            .size = DIV_ROUND_UP(bytes, unit) * (unit / sector_size),
            .load_sectors = kind == KIND_FLOPPY,
            .load_address = kind == KIND_FLOPPY ? BEER_LOAD_USUAL : 0,
        },
        .row = row, .file = contents,
    };
    entry_describe(&new->entry, kind, sector_size, options
                   , DIV_ROUND_UP(contents->bytes, sector_size));
    bootable_check(body_of_file(&payload->file), kind, &new->entry, sector_size
                   , GIVEN(options, FORCE));
    digest_begin_row(&payload->details, &new->entry, sector_size
                     , kind == KIND_DISK ? bytes : contents->bytes);
    row->kind = kind;
    if (kind != KIND_LINUX)
        return;
    row->kernel_bytes = MIN(payload->file.bytes, UINT32_MAX);
    row->initrd_bytes = payload->initrd.bytes;
    digest_set_arguments(row, body_of_file(contents), options->texts[OPT_APPEND] ?: "");
}

void
payload_take_digests(struct payload_s *payload, u32 sector_size)
{
    struct body_s body = body_of_file(payload->new.file);
    digest_take_code(&payload->details.row, body, &payload->new.entry, sector_size);
    digest_take_whole(&payload->details.row, body, &payload->new.entry);
}
