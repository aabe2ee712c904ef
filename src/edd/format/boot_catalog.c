// Find the image that a BIOS boots from a CD.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/boot_catalog.h" // struct boot_image_s

#define RECORD_CATALOG_OFFSET   0x47

#define SLOT_VALIDATION     0x01
#define SLOT_EXTENSION      0x44
#define SLOT_BOOTABLE       0x88
#define SLOT_SECTION        0x90
#define SLOT_LAST_SECTION   0x91
#define SLOT_MEDIA_MASK     0x0f
#define SLOT_KEY            0xaa55

#define PLATFORM_PC         0x00
#define PLATFORM_UEFI       0xef

struct boot_catalog_slot_s {
    u8 kind;
    union {
        u8 platform;    // of the validation entry, or of a section
        u8 media;
    };
    union {
        u16 entries;    // in a section
        u16 segment;
    };
    u8 system, unused;
    u16 count;
    u32 lba;
    u8 other[18];
    u16 key;
} PACKED;

const char *
boot_catalog_fault_text(enum boot_catalog_fault fault)
{
    return (fault == BOOT_CATALOG_ABSENT ? "has no El Torito boot catalog"
            : fault == BOOT_CATALOG_DAMAGED ? "has a damaged boot catalog"
            : fault == BOOT_CATALOG_UEFI_ONLY ? "boots only under UEFI"
            : "has no boot image for a PC's BIOS");
}

// Take the catalog's address from the sector at BOOT_CATALOG_RECORD_LBA.
enum boot_catalog_fault
boot_catalog_locate(const u8 *record, u32 *lba)
{
    static const char magic[] = "\0CD001\1EL TORITO SPECIFICATION";
    memcpy(lba, record + RECORD_CATALOG_OFFSET, sizeof(*lba));
    return memcmp(record, magic, sizeof(magic)) ? BOOT_CATALOG_ABSENT : BOOT_CATALOG_OK;
}

// Choose the first bootable entry for a PC in the catalog's first sector.
enum boot_catalog_fault
boot_catalog_choose(const u8 *catalog, struct boot_image_s *image)
{
    const struct boot_catalog_slot_s *slot = (const void*)catalog;
    const void *end = catalog + BOOT_CATALOG_SECTOR_SIZE;
    // SeaBIOS does not add the validation entry up either.
    if (slot->kind != SLOT_VALIDATION || slot->key != SLOT_KEY)
        return BOOT_CATALOG_DAMAGED;
    enum boot_catalog_fault fault = BOOT_CATALOG_NO_IMAGE;
    u32 platform = slot->platform, left = 1;
    while ((const void*)++slot < end) {
        if (slot->kind == SLOT_EXTENSION)
            continue;
        if (!left) {
            if (slot->kind != SLOT_SECTION && slot->kind != SLOT_LAST_SECTION)
                break;
            platform = slot->platform;
            left = slot->entries;
            continue;
        }
        left--;
        if (slot->kind == SLOT_BOOTABLE && platform == PLATFORM_UEFI)
            fault = BOOT_CATALOG_UEFI_ONLY;
        if (slot->kind != SLOT_BOOTABLE || platform != PLATFORM_PC)
            continue;
        *image = (struct boot_image_s){
            .lba = slot->lba, .count = slot->count,
            .sectors = DIV_ROUND_UP(slot->count, BOOT_CATALOG_SECTOR_SIZE / 512),
            .segment = slot->segment ?: BOOT_CATALOG_USUAL_SEGMENT,
            .media = slot->media & SLOT_MEDIA_MASK,
        };
        return image->media > EMULATE_DISK ? BOOT_CATALOG_DAMAGED : BOOT_CATALOG_OK;
    }
    return fault;
}
