// Warn of the files that people take for boot images, and that are not.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/cli/message.h" // warning
#include "beertool/contents/bootable.h" // bootable_check
#include "beertool/contents/mbr.h" // struct mbr_s
#include "beertool/disk/image_format.h" // FormatRaw
#include "beertool/disk/probe.h" // probe_format

#define ISO_MAGIC_OFFSET    32769
#define LINUX_MAGIC_OFFSET  0x202
#define FIRST_CODE_BYTES    16

static int
bootable_says(const struct mbr_s *sector, const char *text)
{
    return memmem(sector, sizeof(*sector), text, strlen(text)) != NULL;
}

// NULL if there is no reason for doubt.
static const char *
bootable_doubt(const struct disk_s *file, const struct beer_entry_s *entry)
{
    static u8 head[ISO_MAGIC_OFFSET + 8];
    const struct mbr_s *sector = (const void *)head;
    disk_read(file, 0, head, MIN(file->bytes, sizeof(head)));
    if (probe_format(file, NULL) != &FormatRaw)
        return "it is compressed, or in an image format; make a raw image of it";
    if (!memcmp(head + ISO_MAGIC_OFFSET, "CD001", 5))
        return "it is a CD image, and a service starts as a floppy";
    // Memtest86+ has a kernel's header too, behind a real boot sector.
    if (!memcmp(head + LINUX_MAGIC_OFFSET, "HdrS", 4)
        && (bootable_says(sector, "Use a boot loader")
            || all_zero(head + 2, FIRST_CODE_BYTES)))
        return "it is a Linux kernel; linux-service makes a service of that";
    if (bootable_says(sector, "This is not a bootable disk"))
        return "its file system has no boot loader; install one, such as syslinux";
    if (all_zero(head, FIRST_CODE_BYTES))
        return "it starts with zeros; give --no-bootable if it is data";
    // The firmware asks for no signature, and a bare program has none.
    if (entry->load_sectors == 1 && entry->load_address == BEER_LOAD_USUAL
        && sector->signature != MBR_SIGNATURE)
        return "it has no 55AAh signature; give --no-bootable if it is data";
    return NULL;
}

void
bootable_check(const struct disk_s *file, const struct beer_entry_s *entry)
{
    const char *doubt = (beer_entry_offers(entry, BEER_ENTRY_BOOTABLE)
                         ? bootable_doubt(file, entry) : NULL);
    if (doubt)
        warning("%s does not look bootable: %s", file->path, doubt);
}
