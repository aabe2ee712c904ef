// Parse numbers and sizes as people type them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <ctype.h> // isdigit
#include <errno.h> // errno
#include <stdint.h> // INT64_MAX
#include <stdlib.h> // strtoull
#include "message.h" // fail_usage
#include "number.h" // number_parse

#define FRACTION_MAX_SCALE 1000000 // times a TiB, this still fits 64 bits

// Decimal, or hexadecimal behind "0x".  A leading zero does not mean octal.
u64
number_parse(const char *option, const char *text, u64 max)
{
    int hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    char *end;
    errno = 0;
    u64 value = strtoull(text, &end, hex ? 16 : 10);
    if (!isdigit((u8)*text) || *end || errno || value > max)
        fail_usage("--%s takes a number from 0 to %llu (0x%llx), not '%s'"
                   , option, max, max, text);
    return value;
}

// The bytes that a suffix stands for, or 0.  "MB" is left out: some programs
// read it as a power of 1000, and others as one of 1024.
static u64
number_unit(const char *suffix)
{
    static const char * const units[][2] = {
        { "", "B" }, { "K", "KiB" }, { "M", "MiB" }, { "G", "GiB" },
        { "T", "TiB" },
    };
    for (u32 i = 0; i < ARRAY_SIZE(units); i++)
        if (text_same(suffix, units[i][0]) || text_same(suffix, units[i][1]))
            return 1ULL << (10 * i);
    return 0;
}

// Give the bytes, rounded up, in "4096", "32M", "32MiB" or "1.5g".
u64
number_parse_size(const char *option, const char *text)
{
    char *end;
    u64 whole = strtoull(text, &end, 10), fraction = 0, scale = 1;
    if (end[0] == '.' && isdigit((u8)end[1]))
        for (end++; isdigit((u8)*end) && scale < FRACTION_MAX_SCALE; end++) {
            fraction = fraction * 10 + (*end - '0');
            scale *= 10;
        }
    u64 unit = number_unit(end);
    if (!isdigit((u8)*text) || !unit || (!whole && !fraction)
        || (unit == 1 && fraction))
        fail_usage("--%s takes a size above zero, such as 1440K, 32M or 1.5G"
                   ", not '%s'", option, text);
    if (whole >= INT64_MAX / unit)
        fail_usage("--%s %s is too large: sizes end at 8 EiB", option, text);
    return whole * unit + DIV_ROUND_UP(fraction * unit, scale);
}
