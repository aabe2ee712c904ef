// El Torito's boot record and boot catalog.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_BOOT_CATALOG_H
#define __EDD_BOOT_CATALOG_H

#include "edd/format/portable.h" // u32

#define BOOT_CATALOG_SECTOR_SIZE    2048
#define BOOT_CATALOG_RECORD_LBA     0x11
#define BOOT_CATALOG_USUAL_SEGMENT  0x07c0

enum { EMULATE_NONE, EMULATE_1200K, EMULATE_1440K, EMULATE_2880K, EMULATE_DISK };

// What a BIOS is to boot.
struct boot_image_s {
    u32 lba;
    u32 sectors;        // of the CD: all that hold a part of what is loaded
    u16 count;          // the same in sectors of 512 bytes, as the catalog has it
    u16 segment;
    u8 media;
};

enum boot_catalog_fault {
    BOOT_CATALOG_OK,
    BOOT_CATALOG_ABSENT,
    BOOT_CATALOG_DAMAGED,
    BOOT_CATALOG_UEFI_ONLY,
    BOOT_CATALOG_NO_IMAGE,
};

// boot_catalog.c
const char *boot_catalog_fault_text(enum boot_catalog_fault fault);
enum boot_catalog_fault boot_catalog_locate(const u8 *record, u32 *lba);
enum boot_catalog_fault boot_catalog_choose(const u8 *catalog
                                            , struct boot_image_s *image);

#endif // boot_catalog.h
