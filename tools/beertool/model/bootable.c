// Name the files that are known not to start, and the doubtful ones.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/model/kind.h" // kind_starts_as_floppy
#include "beertool/model/table.h" // struct mbr_s

#define PE_HEADER_OFFSET    0x3c

#define UNPACK(format, command) \
    "is packed with " format "; give its contents, as with '" command \
    " FILE | beertool add DISK - ...'"

static const struct {
    char magic[8];
    const char *error;
} Wrappers[] = {
    { "\x1f\x8b\x08", UNPACK("gzip", "zcat") },
    { "\xfd" "7zXZ", UNPACK("xz", "xzcat") },
    { "\x28\xb5\x2f\xfd", UNPACK("Zstandard", "zstdcat") },
    { "BZh", UNPACK("bzip2", "bzcat") },
    { "PK\3\4", "is a zip archive; 'unzip' it, and name the image within" },
    { "7z\xbc\xaf",
      "is a 7-Zip archive; unpack it with '7z x', and name the image within" },
    { "\x7f" "ELF", "is an ELF program; name a bzImage, an ISO or a disk image" },
};

union first_u {
    struct mbr_s mbr;
    u8 bytes[FORMAT_HEAD_SIZE];
};

static int
bootable_is_efi(const union first_u *head)
{
    u32 at;
    memcpy(&at, &head->bytes[PE_HEADER_OFFSET], sizeof(at));
    return (!memcmp(head->bytes, "MZ", 2) && at < sizeof(*head) - 4
            && !memcmp(&head->bytes[at], "PE\0", 4));
}

// A server may answer a download with a page about it.
static int
bootable_is_web_page(const union first_u *head)
{
    static const char * const openings[] = { "<!doctype", "<html", "<?xml" };
    for (u32 i = 0; i < ARRAY_SIZE(openings); i++)
        if (!strncasecmp((const char *)head->bytes, openings[i], strlen(openings[i])))
            return 1;
    return 0;
}

#define FAT_ENTRY_SIZE      32
#define FAT_MOST_CLUSTERS   4084 // with entries of 12 bits
#define FAT_BAD_CLUSTER     0xff7

struct fat_boot_s {
    u8 unused[11];
    u16 sector_size;
    u8 cluster_sectors;
    u16 reserved_sectors;
    u8 tables;
    u16 root_entries, sectors;
    u8 media;
    u16 table_sectors;
} PACKED;

// The bytes up to the last sector that a file on a FAT floppy must have; or 0.
static u64
bootable_fat_bytes(struct body_s body, const union first_u *head)
{
    const struct fat_boot_s *boot = (const void *)head->bytes;
    u64 size = boot->sector_size, cluster = boot->cluster_sectors * size;
    u8 table[(FAT_MOST_CLUSTERS + 2) * 3 / 2 + 1];
    if (size != DISK_MIN_SECTOR || !cluster || boot->tables - 1U > 1
        || boot->media < 0xf0)
        return 0;
    u64 data = ((boot->reserved_sectors + boot->tables * boot->table_sectors) * size
                + boot->root_entries * FAT_ENTRY_SIZE);
    u64 clusters = (boot->sectors * size - MIN(data, boot->sectors * size)) / cluster;
    body_read(body, boot->reserved_sectors * size, table, sizeof(table));
    if (clusters > FAT_MOST_CLUSTERS || table[0] != boot->media)
        return 0;
    for (u32 i = MIN(clusters + 2, boot->table_sectors * size * 2 / 3); i-- > 2;) {
        u32 next = (table[i * 3 / 2] | table[i * 3 / 2 + 1] << 8) >> (i % 2 * 4) & 0xfff;
        if (next && next != FAT_BAD_CLUSTER)
            return data + (i - 2) * cluster + 1;
    }
    return 0;
}

// What the file is, if it is known to be no floppy; else NULL.
static const char *
bootable_floppy_error(struct body_s body, const union first_u *head, u64 area_bytes)
{
    static const u8 no_tail[FORMAT_TAIL_SIZE];
    if (kind_starts_as_floppy(body, area_bytes))
        return NULL;
    if (kernel_has_header(head->bytes))
        return ("is a kernel, which does not start as a floppy of this size; leave out"
                " --size, or give --kind linux");
    if (kind_guess(body) == KIND_CD)
        return "is an ISO, which does not start as a floppy; give --kind cd";
    if (bootable_is_efi(head))
        return ("is a program for UEFI; name its edition for BIOS, such as an .iso,"
                " a .bin or a .lkrn");
    if (bootable_fat_bytes(body, head) > body.bytes)
        return "is truncated: it ends before the files in it do; download it again";
    if (head->mbr.signature == MBR_SIGNATURE)
        return NULL;
    if (bootable_is_web_page(head))
        return ("is a web page; download the image itself, as with 'curl --location"
                " --fail URL'");
    for (u32 i = 0; i < ARRAY_SIZE(Wrappers); i++)
        if (!memcmp(head->bytes, Wrappers[i].magic, strlen(Wrappers[i].magic)))
            return Wrappers[i].error;
    const struct format_s *format = format_probe(head->bytes, no_tail);
    return format == &FormatRaw ? NULL : context_format(
        body.disk->context, "is in the image format %s; make a raw image of it with"
        " 'qemu-img convert -O raw'", format->name);
}

// Else the user has said how to load it.
int
bootable_is_usual(const struct beer_entry_s *entry)
{
    return entry->load_sectors == 1 && entry->load_address == BEER_LOAD_USUAL;
}

// What is known against a service that the firmware would offer, to follow its file's
// name; or NULL.
const char *
bootable_error(struct body_s body, enum service_kind kind
               , const struct beer_entry_s *entry, u32 sector_size)
{
    union first_u head;
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        return NULL;
    body_read(body, 0, head.bytes, sizeof(head));
    return (kind == KIND_FLOPPY
            ? bootable_floppy_error(body, &head, entry->size * sector_size)
            : kind_error(body, kind));
}

// Why such a floppy may not start all the same, or NULL.
const char *
bootable_doubt(struct body_s body, const struct beer_entry_s *entry)
{
    union first_u first, *head = &first;
    int is_usual = bootable_is_usual(entry);
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        return NULL;
    body_read(body, 0, first.bytes, sizeof(first));
    const char *refusal = "This is not a bootable disk";
    if (memmem(&head->mbr, sizeof(head->mbr), refusal, strlen(refusal)))
        return "its file system has no boot loader; install one, such as syslinux";
    if (all_zero(head->bytes, FIRST_CODE_BYTES))
        return "it starts with zeros; give --no-bootable if it is data";
    // The firmware asks for no signature, and a bare program has none.
    if (is_usual && head->mbr.signature != MBR_SIGNATURE)
        return "it has no 55AAh signature; give --no-bootable if it is data";
    if (is_usual && kind_guess(body) == KIND_DISK)
        return "it is a hard-disk image, and may need --kind disk";
    return NULL;
}
