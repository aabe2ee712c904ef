// Tell a file's kind of service, and whether the firmware could start it so.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include <string.h> // memcpy
#include "beertool/model/kind.h" // ISO_SECTOR
#include "beertool/model/table.h" // struct mbr_s
#include "parties/format/bpb.h" // struct service_geometry_s

#define ISO_VOLUME_BLOCKS   80 // offsets in the volume's sector
#define ISO_BLOCK_SIZE      128

static const char * const KindNames[KIND_COUNT] = {
    [KIND_FLOPPY] = "floppy", [KIND_CD] = "cd", [KIND_DISK] = "disk",
    [KIND_LINUX] = "linux", [KIND_DATA] = "data",
};

union head_u {
    struct mbr_s mbr;
    u8 bytes[ISO_SECTOR];
};

const char *
kind_name(u32 kind)
{
    return kind < KIND_COUNT ? KindNames[kind] : "unknown";
}

// -1 for none.
int
kind_by_name(const char *name)
{
    int kind = KIND_COUNT - 1;
    while (kind >= 0 && !text_same(name, KindNames[kind]))
        kind--;
    return kind;
}

static union head_u
kind_sector(struct body_s body, u64 lba)
{
    union head_u sector;
    body_read(body, lba * ISO_SECTOR, sector.bytes, sizeof(sector));
    return sector;
}

static int
kind_says(const union head_u *head, const char *text)
{
    return memmem(&head->mbr, sizeof(head->mbr), text, strlen(text)) != NULL;
}

static const char *
kind_truncated(struct body_s body, const char *what, u64 stated, const char *remedy)
{
    return context_format(body.disk->context, "is truncated: it has %llu bytes, and %s"
                          " %llu; download it again%s", body.bytes, what, stated, remedy);
}


/****************************************************************
 * ISOs
 ****************************************************************/

// Is it isolinux's hybrid ISO, cut off before the sector that says how it boots?
// Its partition starts at sector 0, so nothing else tells it from a floppy.
static int
kind_is_iso_stump(struct body_s body)
{
    union head_u head = kind_sector(body, 0);
    return (body.bytes < (BOOT_CATALOG_RECORD_LBA + 1) * ISO_SECTOR
            && kind_says(&head, "isolinux.bin missing"));
}

static enum boot_catalog_fault
kind_find_image(struct body_s body, struct boot_image_s *image)
{
    u32 lba;
    return (boot_catalog_locate(kind_sector(body, BOOT_CATALOG_RECORD_LBA).bytes, &lba)
            ?: boot_catalog_choose(kind_sector(body, lba).bytes, image));
}

static const char *
kind_cd_error(struct body_s body)
{
    union head_u volume = kind_sector(body, ISO_VOLUME_LBA);
    struct boot_image_s image = { 0 };
    u32 blocks;
    u16 block_size;
    memcpy(&blocks, &volume.bytes[ISO_VOLUME_BLOCKS], sizeof(blocks));
    memcpy(&block_size, &volume.bytes[ISO_BLOCK_SIZE], sizeof(block_size));
    enum boot_catalog_fault fault = kind_find_image(body, &image);
    u64 stated = MAX(live_is_iso(body) ? (u64)blocks * block_size : 0
                     , (u64)image.lba * ISO_SECTOR + image.count * DISK_MIN_SECTOR);
    union head_u code = kind_sector(body, image.lba);
    struct beer_entry_s load = {
        .size = image.sectors, .load_sectors = image.sectors,
        .load_address = image.segment * 16 };
    enum beer_fault unloadable = beer_check_load(&load, ISO_SECTOR, BEER_LOAD_MAX);
    // The image for UEFI is a FAT volume, which some tools list for a PC.
    if (!fault && kind_says(&code, "This is not a bootable disk"))
        fault = BOOT_CATALOG_UEFI_ONLY;
    if (stated > body.bytes)
        return kind_truncated(body, "its ISO", stated, "");
    if (kind_is_iso_stump(body))
        return "is truncated: it has only the start of an ISO; download it again";
    if (fault)
        return context_format(body.disk->context, "%s; get an edition for BIOS, or give"
                              " --no-bootable if it is data"
                              , boot_catalog_fault_text(fault));
    if (unloadable)
        return context_format(body.disk->context, "has a boot image that cannot be loaded"
                              " (%s)", beer_fault_text(unloadable));
    if (image.media == EMULATE_DISK && !(code.mbr.slots[0].last.sector & 0x3f))
        return "emulates a hard disk whose first partition gives no geometry";
    return NULL;
}


/****************************************************************
 * Hard disks
 ****************************************************************/

// A partition at sector 0 is the mark of a floppy image.
static void
kind_note_partition(struct partition_scan_s *scan, u64 start, u64 count)
{
    u64 *end = scan->context;
    if (start)
        *end = MAX(*end, start + count);
}

// The sector after the last partition's, or 0 if there is none.
static u64
kind_partitions_end(struct body_s body)
{
    struct disk_scan_s state;
    u64 end = 0;
    struct partition_scan_s *scan = body_scan(&state, body, DISK_MIN_SECTOR);
    scan->found = kind_note_partition;
    scan->context = &end;
    partitions_scan(scan);
    return end;
}

static const char *
kind_disk_error(struct body_s body)
{
    u64 end = kind_partitions_end(body);
    if (all_zero(kind_sector(body, 0).bytes, FIRST_CODE_BYTES))
        return ("has no boot code in its first sector, so it boots only under UEFI or not"
                " at all; get an edition for BIOS, or give --no-bootable if it is data");
    if (end <= DIV_ROUND_UP(body.bytes, DISK_MIN_SECTOR))
        return NULL;
    return kind_truncated(body, "its partitions need"
                          , MIN(end, ~0ULL / DISK_MIN_SECTOR) * DISK_MIN_SECTOR
                          , ", or give --force if it was built so, as ipxe.usb is");
}


/****************************************************************
 * Kernels
 ****************************************************************/

const char *
kind_examine_kernel(struct kernel_s *kernel, struct body_s body)
{
    if (body.bytes > UINT32_MAX - KERNEL_HIGH_ADDRESS)
        return "is too large for a kernel";
    return kernel_examine(kernel, kind_sector(body, 0).bytes, body.bytes);
}

static const char *
kind_linux_error(struct body_s body)
{
    struct kernel_s kernel;
    const char *fault = kind_examine_kernel(&kernel, body);
    if (fault || kernel.stated_bytes <= body.bytes)
        return fault;
    return kind_truncated(body, "its header states", kernel.stated_bytes, "");
}

void
kind_require_arguments(struct body_s body, const char *arguments)
{
    struct kernel_s kernel = { .longest_arguments = DETAILS_MAX_ARGUMENTS };
    kind_examine_kernel(&kernel, body);
    u32 longest = MIN(kernel.longest_arguments, DETAILS_MAX_ARGUMENTS);
    if (strlen(arguments) > longest)
        fail(body.disk->context, "--append has %zu characters, and this kernel can be"
             " given %u; shorten it", strlen(arguments), longest);
    for (const char *c = arguments; *c; c++)
        if ((u8)*c < ' ' && *c != '\t')
            fail(body.disk->context, "--append has a line break or another control"
                 " character; put the  arguments on one line");
}


/****************************************************************
 * Any kind
 ****************************************************************/

// Is it a kernel or an ISO whose first sector also boots a floppy of that size?
int
kind_starts_as_floppy(struct body_s body, u64 area_bytes)
{
    union head_u head = kind_sector(body, 0);
    if (head.mbr.signature != MBR_SIGNATURE || area_bytes < sizeof(head.mbr))
        return 0;
    if (!kernel_has_header(head.bytes))
        return kind_says(&head, "GRUB");
    // Memtest86+ has such a sector, which knows these formats.
    struct service_geometry_s chs;
    return (bpb_find_floppy(&chs, DIV_ROUND_UP(area_bytes, DISK_MIN_SECTOR))
            && memcmp(head.bytes, "MZ", 2) && !all_zero(head.bytes + 2, FIRST_CODE_BYTES)
            && !kind_says(&head, "Use a boot loader") && chs.heads == 2 && chs.cylinders <= 80
            && (chs.sectors == 9 || chs.sectors == 15 || chs.sectors == 18));
}

// Kernels, hybrid ISOs and disks all have a boot sector's signature.
enum service_kind
kind_guess(struct body_s body)
{
    union head_u head = kind_sector(body, 0);
    struct boot_image_s image;
    if (kernel_has_header(head.bytes))
        return kind_starts_as_floppy(body, body.bytes) ? KIND_FLOPPY : KIND_LINUX;
    enum boot_catalog_fault fault = kind_find_image(body, &image);
    int has_code = (head.mbr.signature == MBR_SIGNATURE
                    && !all_zero(head.bytes, FIRST_CODE_BYTES));
    // An ISO that has no catalog may still boot as a disk.
    if (fault != BOOT_CATALOG_ABSENT || (live_is_iso(body) && !has_code)
        || kind_is_iso_stump(body))
        return KIND_CD;
    u64 end = kind_partitions_end(body);
    return (end
            && !bpb_is_plausible(head.bytes, DIV_ROUND_UP(body.bytes, DISK_MIN_SECTOR))
            ? KIND_DISK : KIND_FLOPPY);
}

// The bytes that the firmware loads first; none if it could not.  Not for a floppy.
struct extent_s
kind_first_code(struct body_s body, enum service_kind kind)
{
    struct boot_image_s image;
    struct kernel_s kernel;
    if (kind == KIND_CD && !kind_find_image(body, &image))
        return (struct extent_s){ (u64)image.lba * ISO_SECTOR
                                  , image.sectors * ISO_SECTOR };
    body.bytes = MIN(body.bytes, KERNEL_MAX_SETUP + 1);
    if (kind == KIND_LINUX && !kind_examine_kernel(&kernel, body))
        return (struct extent_s){ 0, kernel.setup_bytes };
    return (struct extent_s){ 0, kind == KIND_DISK ? DISK_MIN_SECTOR : 0 };
}

// What keeps a file from starting as that kind, after its name; or NULL.
const char *
kind_error(struct body_s body, enum service_kind kind)
{
    return (kind == KIND_CD ? kind_cd_error(body)
            : kind == KIND_DISK ? kind_disk_error(body)
            : kind == KIND_LINUX ? kind_linux_error(body) : NULL);
}
