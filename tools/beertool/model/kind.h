// The kinds of service, and whether a file would start as one.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_KIND_H
#define __BEERTOOL_KIND_H

#include "beertool/io/disk.h" // struct body_s
#include "edd/format/boot_catalog.h" // BOOT_CATALOG_SECTOR_SIZE
#include "parties/format/beer.h" // struct beer_entry_s
#include "parties/format/details.h" // enum service_kind
#include "parties/format/kernel.h" // struct kernel_s

#define ISO_SECTOR          BOOT_CATALOG_SECTOR_SIZE
#define ISO_VOLUME_LBA      16
#define FIRST_CODE_BYTES    16 // boot code has more than zeros in so many

// How the system on an ISO finds that ISO, once its kernel runs.
enum live_family {
    LIVE_NONE,
    LIVE_CASPER,        // Ubuntu: by a UUID.  It also makes itself a partition
    LIVE_BOOT,          // Debian: any medium with an image in /live
    LIVE_ALPINE,        // any medium with a repository
    LIVE_LABELLED,      // dracut and archiso: by the label
};

struct live_s {
    enum live_family family;
    char label[32];
};

// bootable.c
int bootable_is_usual(const struct beer_entry_s *entry);
const char *bootable_error(struct body_s body, enum service_kind kind
                           , const struct beer_entry_s *entry, u32 sector_size);
const char *bootable_doubt(struct body_s body, const struct beer_entry_s *entry);

// initrd.c
const char *initrd_error(struct body_s initrd);
const char *initrd_size_error(struct body_s file, u64 bytes);

// kind.c
const char *kind_name(u32 kind);
int kind_by_name(const char *name);
const char *kind_examine_kernel(struct kernel_s *kernel, struct body_s body);
void kind_require_arguments(struct body_s body, const char *arguments);
int kind_starts_as_floppy(struct body_s body, u64 area_bytes);
enum service_kind kind_guess(struct body_s body);
struct extent_s kind_first_code(struct body_s body, enum service_kind kind);
const char *kind_error(struct body_s body, enum service_kind kind);

// live.c
int live_is_iso(struct body_s body);
struct live_s live_identify(struct body_s iso);
int live_is_mistaken_for(const struct live_s *one, const struct live_s *other);

#endif // kind.h
