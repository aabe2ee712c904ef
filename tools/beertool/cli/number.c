// Parse numbers, sizes and geometries as people type them.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <ctype.h> // isdigit
#include <errno.h> // errno
#include <stdint.h> // INT64_MAX
#include <stdio.h> // snprintf
#include <stdlib.h> // strtoull
#include "beertool/cli/number.h" // number_parse

#define FRACTION_MAX_SCALE 1000000 // times a TiB, this still fits 64 bits

static const char Units[] = "BKMGT";

static int
number_error(int cause)
{
    errno = cause;
    return -1;
}

// Blanks and byte-order marks come along when a value is read from a file.
static const char *
number_skip_blanks(const char *text)
{
    if (!strncmp(text, "\xef\xbb\xbf", 3))
        text += 3;
    return text + strspn(text, " \t\r\n");
}

// Decimal, or hexadecimal behind "0x".  A leading zero does not mean octal.
// Return what follows, or NULL.
static const char *
number_take(const char *text, u64 *value)
{
    char *end;
    text = number_skip_blanks(text);
    errno = 0;
    *value = strtoull(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
    return isdigit((u8)*text) && !errno ? number_skip_blanks(end) : NULL;
}

int
number_parse(const char *text, u64 max, u64 *value)
{
    text = number_take(text, value);
    if (!text || *text)
        return number_error(EINVAL);
    return *value > max ? number_error(ERANGE) : 0;
}

// Numbers with slashes or commas between them.  Those left out keep their value.
int
number_parse_list(const char *text, u64 *values, int least, int most)
{
    for (int count = 1; count <= most; count++) {
        text = number_take(text, values++);
        if (text && !*text && count >= least)
            return 0;
        if (!text || (*text != '/' && *text != ','))
            break;
        text++;
    }
    return number_error(EINVAL);
}

// The bytes that a suffix stands for, or 0.  "MB" is left out: some programs
// read it as a power of 1000, and others as one of 1024.
static u64
number_unit(const char *suffix)
{
    suffix = number_skip_blanks(suffix);
    if (!*suffix)
        return 1;
    const char *unit = strchr(Units, toupper((u8)*suffix++));
    if (!unit)
        return 0;
    if (unit != Units && !strncasecmp(suffix, "iB", 2))
        suffix += 2;
    return *number_skip_blanks(suffix) ? 0 : 1ULL << (10 * (unit - Units));
}

// Give the bytes, rounded up, in "4096", "32M", "32 MiB" or "1.5g".
int
number_parse_size(const char *text, u64 *bytes)
{
    char *end;
    text = number_skip_blanks(text);
    u64 whole = strtoull(text, &end, 10), fraction = 0, scale = 1;
    if (end[0] == '.' && isdigit((u8)end[1]))
        for (end++; isdigit((u8)*end) && scale < FRACTION_MAX_SCALE; end++) {
            fraction = fraction * 10 + (*end - '0');
            scale *= 10;
        }
    u64 unit = number_unit(end);
    if (!isdigit((u8)*text) || !unit || (!whole && !fraction)
        || (unit == 1 && scale > 1))
        return number_error(EINVAL);
    if (whole >= INT64_MAX / unit)
        return number_error(ERANGE);
    *bytes = whole * unit + DIV_ROUND_UP(fraction * unit, scale);
    return 0;
}

char *
number_exact_size(char *dest, u64 bytes)
{
    const char *unit = Units;
    for (; bytes && !(bytes % 1024) && unit[1]; unit++)
        bytes /= 1024;
    snprintf(dest, TEXT_NUMBER_SIZE, "%llu%.*s", bytes, unit != Units, unit);
    return dest;
}
