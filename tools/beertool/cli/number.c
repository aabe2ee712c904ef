// Parse numbers, sizes and times as people type them, and guess what a refused one meant.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <ctype.h> // isdigit
#include <errno.h> // errno
#include <iconv.h> // iconv_open
#include <locale.h> // newlocale
#include <stdint.h> // INT64_MAX
#include <stdio.h> // snprintf
#include <stdlib.h> // strtoull
#include <string.h> // strlen
#include <time.h> // timegm
#include "beertool/cli/cli.h" // number_parse

#define WORD_SIZE 64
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

// Seconds, or a number with s or m.  With 16 bits for that, no product wraps.
int
number_parse_duration(const char *text, u64 *seconds)
{
    text = number_take(text, seconds);
    int in_minutes = text && text_same(text, "m");
    if (!text || (*text && !in_minutes && !text_same(text, "s")))
        return number_error(EINVAL);
    if (*seconds > UINT16_MAX)
        return number_error(ERANGE);
    *seconds *= in_minutes ? 60 : 1;
    return 0;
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

// A time in UTC as in ISO 8601, or a date alone.
int
number_parse_time(const char *text, u64 *seconds)
{
    static const char * const forms[] = {
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d",
    };
    for (u32 i = 0; i < ARRAY_SIZE(forms); i++) {
        struct tm tm = { 0 };
        const char *end = strptime(text, forms[i], &tm);
        int day = tm.tm_mday;
        *seconds = timegm(&tm); // turns 30 February into a day of March
        if (end && !*end && tm.tm_mday == day && tm.tm_year >= 0)
            return 0;
    }
    return number_error(EINVAL);
}


/****************************************************************
 * What to type instead: the end of a message, perhaps empty
 ****************************************************************/

// The letter for "MB", "Mo", "megabytes" and the like; "" for bytes; or NULL.
static const char *
suggest_unit(const char *word)
{
    static const char * const units[][2] = {
        { "K", "kilo" }, { "M", "mega" }, { "G", "giga" }, { "T", "tera" }, { "", "" }
    };
    static const char * const ends[] = { "", "b", "i", "ib", "o", "io", "byte", "bytes" };
    for (u32 i = 0; i < ARRAY_SIZE(units); i++)
        for (u32 j = 0; j < 2 * ARRAY_SIZE(ends); j++) {
            char spelling[WORD_SIZE];
            snprintf(spelling, sizeof(spelling), "%s%s", units[i][j % 2], ends[j / 2]);
            if (text_same(word, spelling))
                return units[i][0];
        }
    return NULL;
}

// Spell some digits as a size, with a point for each comma or without either.
static int
suggest_spell(char *dest, const char *digits, size_t count, const char *unit
              , int with_point)
{
    char *next = dest;
    u64 bytes;
    if (!isdigit((u8)*digits))
        *next++ = '0';
    for (size_t i = 0; i < count; i++)
        if (isdigit((u8)digits[i]))
            *next++ = digits[i];
        else if (with_point && i + 1 < count)
            *next++ = '.';
    strcpy(next, unit);
    return !number_parse_size(dest, &bytes);
}

const char *
suggest_size(char *dest, const char *text)
{
    char fraction[WORD_SIZE], whole[WORD_SIZE];
    text += strspn(text, " +");
    size_t count = strspn(text, "0123456789.,");
    const char *unit = suggest_unit(text + count + strspn(text + count, " "));
    if (!unit || !count || count > WORD_SIZE / 2)
        return "";
    // Three digits after a comma may be thousands.
    int is_fraction = suggest_spell(fraction, text, count, unit, 1);
    int is_whole = (count > 4 && text[count - 4] == ',' && !memchr(text, '.', count)
                    && suggest_spell(whole, text, count, unit, 0));
    if (is_fraction && is_whole)
        snprintf(dest, SUGGEST_SIZE, "; type %s or %s", whole, fraction);
    else if (is_fraction || is_whole)
        snprintf(dest, SUGGEST_SIZE, "; type %s", is_whole ? whole : fraction);
    return is_fraction || is_whole ? dest : "";
}

// Hexadecimal as the standards write it, "7C00h", or with no mark at all.
const char *
suggest_number(char *dest, const char *text)
{
    size_t count = strspn(text, "0123456789abcdefABCDEF");
    int is_marked = text_same(text + count, "h");
    int has_letters = strspn(text, "0123456789") < count;
    if (!count || count > 16 || !(is_marked || (has_letters && !text[count])))
        return "";
    snprintf(dest, SUGGEST_SIZE, "; type 0x%.*s", (int)count, text);
    return dest;
}

static int
suggest_convert(char *dest, const char *text, const char *encoding)
{
    iconv_t converter = iconv_open("ASCII//TRANSLIT", encoding);
    if (converter == (iconv_t)-1)
        return -1;
    char *in = (char*)text;
    size_t in_size = strlen(text) + 1, out_size = WORD_SIZE;
    size_t status = iconv(converter, &in, &in_size, &dest, &out_size);
    iconv_close(converter);
    return status == (size_t)-1 ? -1 : 0;
}

// The nearest text in printable ASCII.  The C locale knows no accents.
const char *
suggest_ascii(char *dest, const char *text)
{
    char plain[WORD_SIZE];
    locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    if (!unicode)
        return "";
    locale_t own = uselocale(unicode);
    int failed = (suggest_convert(plain, text, "UTF-8")
                  && suggest_convert(plain, text, "CP1252"));
    uselocale(own);
    freelocale(unicode);
    if (failed)
        return "";
    const char *trimmed = text_trim(plain, strlen(plain));
    for (const char *c = trimmed; *c; c++)
        if (*c < ' ' || *c > '~' || (*c == '?' && !strchr(text, '?')))
            return "";
    char quote = strchr(trimmed, '\'') ? '"' : '\'';
    snprintf(dest, SUGGEST_SIZE, ", as in %c%s%c", quote, trimmed, quote);
    return *trimmed ? dest : "";
}
