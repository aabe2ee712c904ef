// Refuse the files that are known not to start, and warn of doubtful ones.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include <strings.h> // strncasecmp
#include "beertool/cli/message.h" // warning
#include "beertool/contents/bootable.h" // bootable_check
#include "beertool/contents/mbr.h" // struct mbr_s
#include "beertool/disk/image_format.h" // format_probe
#include "parties/format/kernel.h" // kernel_has_header

#define FIRST_CODE_BYTES    16
#define PE_HEADER_OFFSET    0x3c

#define UNPACK(format, command) \
    "is packed with " format "; give its contents, as with '" command \
    " FILE | beertool add DISK - ...'"

static const struct {
    char magic[8];
    const char *obstacle;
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

// What the file is, if it is known to be no floppy; else NULL.
static const char *
bootable_floppy_obstacle(struct body_s body, const union first_u *head, u64 area_bytes)
{
    static const u8 no_tail[FORMAT_TAIL_SIZE];
    static char text[128];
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
    if (head->mbr.signature == MBR_SIGNATURE)
        return NULL;
    if (bootable_is_web_page(head))
        return ("is a web page; download the image itself, as with 'curl --location"
                " --fail URL'");
    for (u32 i = 0; i < ARRAY_SIZE(Wrappers); i++)
        if (!memcmp(head->bytes, Wrappers[i].magic, strlen(Wrappers[i].magic)))
            return Wrappers[i].obstacle;
    const struct format_s *format = format_probe(head->bytes, no_tail);
    snprintf(text, sizeof(text), "is in the image format %s; make a raw image of it with"
             " 'qemu-img convert -O raw'", format->name);
    return format == &FormatRaw ? NULL : text;
}

// NULL if there is no reason for doubt.
static const char *
bootable_floppy_doubt(struct body_s body, const union first_u *head, int is_usual)
{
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

static int
bootable_is_usual(const struct beer_entry_s *entry)
{
    return entry->load_sectors == 1 && entry->load_address == BEER_LOAD_USUAL;
}

// A service that the firmware will offer must start, unless the user insists or
// has said how to load it.  Return 1 if nothing is known against it.
int
bootable_require(struct body_s body, enum service_kind kind
                 , const struct beer_entry_s *entry, u32 sector_size, int force)
{
    union first_u head;
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        return 0;
    body_read(body, 0, head.bytes, sizeof(head));
    const char *obstacle = (
        kind == KIND_FLOPPY
        ? bootable_floppy_obstacle(body, &head, entry->size * sector_size)
        : kind_obstacle(body, kind));
    force |= kind == KIND_FLOPPY && !bootable_is_usual(entry);
    if (obstacle)
        (force ? warning : fail)("%s %s", body.start ? "the service" : body.disk->path
                                 , obstacle);
    return !obstacle;
}

// The same, with a warning if a floppy is doubtful.
void
bootable_check(struct body_s body, enum service_kind kind
               , const struct beer_entry_s *entry, u32 sector_size, int force)
{
    union first_u head;
    if (!bootable_require(body, kind, entry, sector_size, force) || kind != KIND_FLOPPY)
        return;
    body_read(body, 0, head.bytes, sizeof(head));
    const char *doubt = bootable_floppy_doubt(body, &head, bootable_is_usual(entry));
    if (doubt)
        warning("%s does not look bootable: %s", body.disk->path, doubt);
}
