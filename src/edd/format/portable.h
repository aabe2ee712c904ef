// Types for code that is built into both the firmware and host programs.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PORTABLE_H
#define __EDD_PORTABLE_H

#ifdef MODE16 // SeaBIOS defines this, as 0 or 1, in every mode

#include "string.h" // memcpy
#include "types.h" // u32

#else

#include <stddef.h> // offsetof
#include <string.h> // memcpy

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "On-disk structures are read in place, which needs a little-endian host"
#endif

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define PACKED __attribute__((packed))
#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define DIV_ROUND_UP(n, d) (((n) + (d) - 1) / (d))

#endif

// In 16-bit code a call is far shorter than sums of 64 bits.
#if defined(MODE16) && MODE16
#define INLINE_IF_FLAT noinline __attribute__((unused))
#else
#define INLINE_IF_FLAT inline
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

// A run of sectors.
struct extent_s {
    u64 start;
    u64 count;
};

// Does the run lie wholly below sector 'end'?  No sum in here can wrap.
static INLINE_IF_FLAT int
extent_fits(u64 start, u64 count, u64 end)
{
    return start <= end && count <= end - start;
}

// Do two runs share a sector?  No sum in here can wrap.
static inline int
extents_overlap(u64 start1, u64 count1, u64 start2, u64 count2)
{
    if (start1 <= start2)
        return count2 && start2 - start1 < count1;
    return count1 && start1 - start2 < count2;
}

#endif // portable.h
