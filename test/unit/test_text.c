// Settings as users write them, and numbers as they read them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include <stdlib.h> // malloc
#include <strings.h> // strcasecmp
#include "edd/format/text.h" // text_trim
#include "unit.h" // TEST

#define assert_trimmed(file, value) do {                                \
        char copy[] = file;                                             \
        assert_string_equal(text_trim(copy, sizeof(copy) - 1), value);  \
    } while (0)

TEST(a_value_loses_its_line_end_and_outer_blanks)
{
    assert_trimmed("hide", "hide");
    assert_trimmed("hide\n", "hide");
    assert_trimmed("hide\r\n", "hide");
    assert_trimmed("hide \0junk", "hide");
    assert_trimmed(" \tGRUB  shell ", "GRUB  shell");
    assert_trimmed(" \r\n", "");
    assert_trimmed("", "");
}

TEST(a_byte_order_mark_is_understood)
{
    assert_trimmed("\xef\xbb\xbf open\r\n", "open");
    assert_trimmed("\xef\xbb", "\xef\xbb");
    assert_trimmed("\xff\xfeo\0n\0\r\0\n\0", "on");
    assert_trimmed("\xfe\xff\0o\0n", "on");
    assert_trimmed("\xff\xfeo\0n\x01x", "o?");
    assert_trimmed("\xff\xfe", "");
}

TEST(any_file_gives_a_trimmed_value_inside_it)
{
    static const char bytes[] = "\xef\xbb\xbf\xff\xfe \n\rab";
    for (int round = 0; round < 100000; round++) {
        u32 size = random_below(9);
        char *file = calloc(size + 1, 1);
        for (u32 i = 0; i < size; i++)
            file[i] = bytes[random_below(sizeof(bytes))];
        const char *value = text_trim(file, size);
        size_t length = strlen(value);
        assert_in_range(value - file + length, 0, size);
        assert_int_equal(strspn(value, " \r\n"), 0);
        assert_true(!length || !strchr(" \r\n", value[length - 1]));
        free(file);
    }
}

TEST(strings_are_the_same_when_strcasecmp_says_so)
{
    for (int a = 0; a < 256; a++)
        for (int b = 0; b < 256; b++) {
            const char one[] = { 'x', a, 'y', 0 }, two[] = { 'X', b, 'Y', 0 };
            assert_int_equal(text_same(one, two), !strcasecmp(one, two));
        }
}

static void
assert_number(u64 value)
{
    char ours[TEXT_NUMBER_SIZE], theirs[TEXT_NUMBER_SIZE];
    snprintf(theirs, sizeof(theirs), "%llu", value);
    assert_string_equal(text_number(ours, value), theirs);
}

TEST(numbers_read_as_printf_writes_them)
{
    u64 power = 1;
    for (int digits = 1; digits <= 20; digits++, power *= 10) {
        assert_number(power - 1);
        assert_number(power);
    }
    assert_number(~0ULL);
    for (int round = 0; round < 20000; round++) {
        u64 value = random_u64();
        assert_number(value >> random_below(64));
    }
}

TEST(sizes_are_rounded_down_to_at_most_four_digits)
{
    char text[TEXT_NUMBER_SIZE];
    assert_string_equal(text_size(text, 0, 512), "0 B");
    assert_string_equal(text_size(text, 3, 512), "1536 B");
    assert_string_equal(text_size(text, 2880, 512), "1440 KiB");
    assert_string_equal(text_size(text, 19999, 512), "9999 KiB");
    assert_string_equal(text_size(text, 20000, 512), "9 MiB");
    assert_string_equal(text_size(text, 8192, 4096), "32 MiB");
    assert_string_equal(text_size(text, 1953525168, 512), "931 GiB");
    assert_string_equal(text_size(text, 3ULL << 31, 512), "3 TiB");
    assert_string_equal(text_size(text, 1ULL << 63, 4096), "32 ZiB");
    assert_string_equal(text_size(text, 1ULL << 63, 1 << 17), "1024 ZiB");
}

TEST(a_size_is_never_overstated_nor_a_unit_short)
{
    static const char prefixes[] = "BKMGTPEZ";
    for (int round = 0; round < 50000; round++) {
        u64 sectors = random_u64();
        sectors >>= random_below(64);
        u32 size = 512 << random_below(4);
        char text[TEXT_NUMBER_SIZE], *unit;
        u64 shown = strtoull(text_size(text, sectors, size), &unit, 10);
        const char *prefix = strchr(prefixes, unit[1]);
        assert_non_null(prefix);
        unsigned __int128 bytes = (unsigned __int128)sectors * size;
        assert_int_equal(shown, bytes >> (10 * (prefix - prefixes)));
        assert_in_range(shown, sectors != 0, 9999);
    }
}
