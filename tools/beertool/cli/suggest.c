// Guess what a refused value meant, and spell that so that it is taken.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <ctype.h> // isdigit
#include <iconv.h> // iconv
#include <locale.h> // newlocale
#include <stdio.h> // snprintf
#include "beertool/cli/number.h" // number_parse_size
#include "beertool/cli/suggest.h" // suggest_size

#define WORD_SIZE 64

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
