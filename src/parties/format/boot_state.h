// The boot state: a disk's count of failed boots, its fallback and its boot-once.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_BOOT_STATE_H
#define __EDD_BOOT_STATE_H

#include "parties/format/beer.h" // struct beer_entry_s

// An entry of a service partition that is hidden and empty claims two blocks.  Each
// starts with a copy.  docs/format.md describes it.
#define BOOT_STATE_CLAIM_NAME   "Boot state\0BEERBOOT"
#define BOOT_STATE_MAGIC        "BEERBOOT"
#define BOOT_STATE_VERSION      1
#define BOOT_STATE_BLOCK        4096
#define BOOT_STATE_COPIES       2

#define BOOT_STATE_COUNTING     (1<<0) // a boot has been marked good
#define BOOT_STATE_WATCHED      (1<<1) // this boot must be, within 'watchdog'

enum boot_reason {
    REASON_NONE, REASON_REQUESTED, REASON_FAILED_BOOTS, REASON_NO_BOOT_DEVICE
};

// Names are empty for none, and need no NUL.
struct boot_state_s {
    char magic[8];
    u32 crc;            // of all that follows
    u32 version;
    u32 sequence;
    u8 flags;
    u8 tries, failed;
    u8 last_reason;     // enum boot_reason
    u32 watchdog;       // seconds
    u32 reserved;
    char fallback[BEER_NAME_SIZE];
    char once[BEER_NAME_SIZE];
    char last_service[BEER_NAME_SIZE];
} PACKED;

// In place of the index of a copy
#define BOOT_STATE_ABSENT   -1
#define BOOT_STATE_NEWER    -2 // it has a version that only a later release knows

// The watchdogs that the firmware arms
#define ESB_VENDOR          0x8086
#define ESB_DEVICE          0x25ab
#define ESB_LOCK_REGISTER   0x68 // in its PCI configuration
#define  ESB_LOCKED         (1<<0)
#define  ESB_ENABLED        (1<<1)
#define ESB_MOST_SECONDS    2046
#define TCO_DEVICE          0x2918 // the LPC bridge of an ICH9
#define TCO_PM_BASE         0x40 // in its PCI configuration
#define  TCO_PM_BASE_MASK   0xff80
#define TCO_CONTROL         0x68 // ports, from that base
#define  TCO_HALT           (1<<11)
#define  TCO_CONTROL_PULSES (1<<8) // a bit that acts when it is written
#define TCO_TIMER           0x72
#define  TCO_TIMER_MASK     0x3ff
#define TCO_MOST_SECONDS    1227

// boot_state.c
int boot_state_is_claim(const struct beer_entry_s *entry);
int boot_state_find_claim(const struct beer_layout_s *layout
                          , const struct beer_entry_s *entries, const u8 *faults);
int boot_state_pick(const struct boot_state_s *copies);
void boot_state_advance(struct boot_state_s *state);
const char *boot_reason_name(u32 reason);

static inline int
boot_state_is_counting(const struct boot_state_s *state)
{
    return (state->flags & BOOT_STATE_COUNTING) && state->tries;
}

// The timer runs out twice before the reset, in ticks of 0.6 s.  Linux's driver sets an
// even number, so an odd one shows that the watchdog is still the firmware's.
static inline u32
tco_ticks(u32 seconds)
{
    return MAX(DIV_ROUND_UP(seconds * 5, 6), 4) | 1;
}

#endif // boot_state.h
