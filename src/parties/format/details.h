// The table of details: what a service has beyond the standard's fields.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DETAILS_H
#define __PARTIES_DETAILS_H

#include "parties/format/beer.h" // struct beer_entry_s

// A hidden entry claims the table's sectors.  Its name goes on past the NUL.
#define DETAILS_CLAIM_NAME  "Service details\0BEERMORE"
#define DETAILS_MAGIC       "BEERMORE"
#define DETAILS_VERSION     1

// Each half of the claim holds a copy, and the first sound one counts.
#define DETAILS_GRAIN       4096 // a half is a multiple of this
#define DETAILS_MAX_BYTES   (256*1024)

#define DETAILS_DIGEST_SIZE     32 // SHA-256
#define DETAILS_MAX_ARGUMENTS   4095

// Data is never started.
enum service_kind { KIND_FLOPPY, KIND_CD, KIND_DISK, KIND_LINUX, KIND_DATA, KIND_COUNT };

struct details_s {
    char magic[8];
    u32 crc;            // of all that follows, up to 'size'
    u32 size;           // with this header and the rows
    u32 version;
    u32 reserved;
} PACKED;

// A row holds no address, so it stays true wherever its service is moved.
struct details_row_s {
    u32 size;           // with the arguments
    u8  kind;
    u8  flags;
    u16 previous;       // the id of its kept version, or 0; only beertool reads it
    char name[BEER_NAME_SIZE];  // with 'grains', these tell the entry
    u64 grains;         // the size of its area, in DETAILS_GRAIN, rounded up
    u64 bytes;          // of the contents; zeros follow
    u32 kernel_bytes;   // a kernel starts the contents,
    u32 initrd_bytes;   // and its initrd ends them
    u32 code_bytes;     // of the first code to run
    u8  code_digest[DETAILS_DIGEST_SIZE];
    u8  whole_digest[DETAILS_DIGEST_SIZE];
    char arguments[];   // up to a NUL
} PACKED;

#define DETAILS_HAS_WHOLE   (1<<0) // 'whole_digest' is that of the contents
#define DETAILS_KEPT_WHOLE  (1<<1) // the same, of a kept version

enum details_fault {
    DETAILS_OK,
    DETAILS_DAMAGED,
    DETAILS_NEWER,
};

// details.c
int details_is_claim(const struct beer_entry_s *entry);
u32 details_room(const struct beer_entry_s *claim, u32 sector_size);
enum details_fault details_check(const struct details_s *table, u32 room);
void details_seal(struct details_s *table);
u64 details_grains(const struct beer_entry_s *entry, u32 sector_size);
const struct details_row_s *details_next(const struct details_s *table
                                         , const struct details_row_s *prev);
const struct details_row_s *details_find(const struct details_s *table
                                         , const struct beer_entry_s *entry
                                         , u32 sector_size);

#endif // details.h
