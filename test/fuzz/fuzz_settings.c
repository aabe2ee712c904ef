// The text of a setting or an option, and the numbers that messages show.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/cli/cli.h" // number_parse
#include "edd/format/text.h" // text_trim
#include "fuzz.h" // take_bytes

static void
check_option(const char *text)
{
    u64 values[5], again;
    assert(number_parse(text, 255, values) || values[0] <= 255);
    number_parse_list(text, values, 3, ARRAY_SIZE(values));
    assert(number_parse_duration(text, values) || values[0] < 1ULL << 63);
    if (!number_parse_size(text, values))
        assert(values[0] && values[0] < 1ULL << 63
               && (number_parse_size(EXACT_SIZE(values[0]), &again)
                   || again == values[0]));

    // What a refusal says to type is taken.
    char hint[SUGGEST_SIZE];
    const char *size = strrchr(suggest_size(hint, text), ' ');
    assert(!size || !number_parse_size(size + 1, values));
    const char *number = strrchr(suggest_number(hint, text), ' ');
    assert(!number || !number_parse(number + 1, ~0ULL, values));
    for (const char *c = suggest_ascii(hint, text); *c; c++)
        assert(*c >= ' ' && *c <= '~');
}

void
fuzz(struct input_s *input)
{
    char ours[TEXT_NUMBER_SIZE], theirs[TEXT_NUMBER_SIZE];
    u32 sector_size = take_sector_size(input);
    u64 number = take_number(input, 8);
    snprintf(theirs, sizeof(theirs), "%llu", number);
    assert(!strcmp(text_number(ours, number), theirs));
    assert(strchr(text_size(ours, number, sector_size), 'B'));

    size_t size = input->size;
    char *file = take_bytes(input, size + 1), *value = text_trim(file, size);
    size_t length = strlen(value);
    assert(value >= file && value + length <= file + size);
    assert(!length || (!strchr(" \t\r\n", value[0])
                       && !strchr(" \t\r\n", value[length - 1])));
    assert(text_same(value, "freeze") == !strcasecmp(value, "freeze"));
    check_option(value);
    free(file);
}
