// Read the text that users supply, and write numbers for them.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_trim

static int
text_is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

// Windows tools write UTF-16 behind a byte-order mark.  Narrow it in place.
static void
text_narrow(u8 *text, u32 size)
{
    if (size < 2 || MIN(text[0], text[1]) != 0xfe
        || MAX(text[0], text[1]) != 0xff)
        return;
    u32 low = text[0] == 0xfe, in, out = 0;
    for (in = 2; in + 1 < size; in += 2)
        text[out++] = text[in + !low] ? '?' : text[in + low];
    text[out] = '\0';
}

// Find the value in the 'size' bytes of a settings file, which are followed by
// a NUL: what is left without a byte-order mark, and blanks at either end.
char *
text_trim(char *text, u32 size)
{
    text_narrow((u8*)text, size);
    if (size >= 3 && !memcmp(text, "\xef\xbb\xbf", 3))
        text += 3;
    while (text_is_blank(*text))
        text++;
    char *end = text + strlen(text);
    while (end > text && text_is_blank(end[-1]))
        end--;
    *end = '\0';
    return text;
}

static char
text_lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

// Are two strings equal but for the case of their letters?
int
text_same(const char *a, const char *b)
{
    for (; text_lower(*a) == text_lower(*b); a++, b++)
        if (!*a)
            return 1;
    return 0;
}

// Write a number in decimal.  SeaBIOS's printf() drops the upper 32 bits, and
// its compiler support has no 64-bit division.
char *
text_number(char *dest, u64 value)
{
    u64 powers[20] = { 1 };
    u32 digits = 1;
    for (; digits < ARRAY_SIZE(powers); digits++) {
        powers[digits] = powers[digits-1] * 10;
        if (powers[digits] > value)
            break;
    }
    char *out = dest;
    while (digits--) {
        *out = '0';
        for (; value >= powers[digits]; value -= powers[digits])
            (*out)++;
        out++;
    }
    *out = '\0';
    return dest;
}

// Write a size, rounded down, in a unit that keeps it within four digits.
char *
text_size(char *dest, u64 sectors, u32 sector_size)
{
    static const char units[][5] = {
        " B", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB", " ZiB"
    };
    u32 unit = 0;
    for (; sectors >> 48; unit++)
        sectors >>= 10;
    u64 size = sectors * sector_size;
    for (; size > 9999 || (size && !(size & 1023)); unit++) {
        if (unit == ARRAY_SIZE(units) - 1)
            break;
        size >>= 10;
    }
    text_number(dest, size);
    memcpy(dest + strlen(dest), units[unit], sizeof(units[unit]));
    return dest;
}
