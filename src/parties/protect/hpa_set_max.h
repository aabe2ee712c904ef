// The Host Protected Area commands of an ATA drive, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_HPA_SET_MAX_H
#define __PARTIES_HPA_SET_MAX_H

#include "types.h" // u64

struct drive_s;

struct hpa_s {
    struct drive_s *drive;  // NULL if the drive has no HPA that we can use
    u64 native;             // sectors on the medium
    u64 current;            // sectors visible now, by IDENTIFY
    const char *failed;     // the last command that went wrong
    const char *how;        // and in what way
    u32 identity;           // a hash that tells it from the other drives
    u8 lba48;               // it has the 48-bit commands
    u8 narrow;              // but only the 28-bit ones have worked
    u8 can_seal;            // it has the SET MAX security extension
    u8 was_locked;          // it came up locked, and took our password
    u8 stored;              // its last change of size was non-volatile
    u8 hung;                // that command never ended
};

#define HPA_PASSWORD_SIZE 32

// hpa_set_max.c; all return 0 on success, and else set 'failed' and 'how'.
int hpa_probe(struct hpa_s *hpa, struct drive_s *drive);
int hpa_refresh(struct hpa_s *hpa);
int hpa_resize(struct hpa_s *hpa, u64 sectors, int permanent);
int hpa_seal(struct hpa_s *hpa, int freeze, const u8 *password);
int hpa_unlock(struct hpa_s *hpa, const u8 *password);
int hpa_freeze_security(struct hpa_s *hpa);

#endif // hpa_set_max.h
