// The header and the directory, against clauses 5.2 and 5.3 of PARTIES.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // calloc
#include "parties/format/beer.h" // beer_check_header
#include "unit.h" // TEST

#define SECTORS 10000
#define START   9000

#define assert_field(type, field, offset, size) do {            \
        assert_int_equal(offsetof(struct type, field), offset); \
        assert_int_equal(sizeof(((struct type){ 0 }).field), size); \
    } while (0)

static void
seal(void *data, size_t size)
{
    const u8 *bytes = data;
    u32 sum = 0;
    for (size_t i = 0; i < size - 2; i++)
        sum += i % 2 ? bytes[i] * 256 : bytes[i];
    put_le(data, size - 2, 2, -sum);
}

static struct beer_header_s
make_header(u16 capabilities, u64 start, u16 entries)
{
    struct beer_header_s header = { 0 };
    put_le(&header, 0, 2, 0xbeef);
    put_le(&header, 2, 2, 128);
    put_le(&header, 4, 2, capabilities);
    put_le(&header, 64, 8, start);
    put_le(&header, 80, 2, entries);
    put_le(&header, 82, 2, 64);
    seal(&header, 128);
    return header;
}

static struct beer_entry_s
make_entry(u64 start, u64 size)
{
    struct beer_entry_s entry = { 0 };
    put_le(&entry, 2, 8, start);
    put_le(&entry, 10, 8, size);
    seal(&entry, 64);
    return entry;
}

static struct beer_layout_s
make_layout(const struct beer_header_s *header, enum beer_fault expected)
{
    struct beer_layout_s layout;
    assert_int_equal(beer_get_layout(&layout, header, SECTORS, 512), expected);
    return layout;
}

TEST(header_fields_lie_where_table_1_puts_them)
{
    assert_field(beer_header_s, capabilities, 4, 2);
    assert_field(beer_header_s, reported.cylinders, 6, 4);
    assert_field(beer_header_s, reported.total, 22, 8);
    assert_field(beer_header_s, formatted.cylinders, 30, 4);
    assert_field(beer_header_s, formatted.heads, 34, 4);
    assert_field(beer_header_s, formatted.sectors, 38, 4);
    assert_field(beer_header_s, formatted.sector_size, 42, 4);
    assert_field(beer_header_s, bcd_year, 54, 2);
    assert_field(beer_header_s, day, 56, 2);
    assert_field(beer_header_s, seconds, 58, 4);
    assert_field(beer_header_s, device_index, 63, 1);
    assert_field(beer_header_s, rabca, 72, 8);
    assert_field(beer_header_s, revision, 85, 1);
    assert_field(beer_header_s, name, 86, 40);
}

TEST(entry_fields_lie_where_table_2_puts_them)
{
    assert_field(beer_entry_s, flags, 0, 1);
    assert_field(beer_entry_s, load_sectors, 18, 4);
    assert_field(beer_entry_s, load_address, 22, 4);
    assert_field(beer_entry_s, vendor, 26, 2);
    assert_field(beer_entry_s, name, 28, 32);
    assert_field(beer_entry_s, checksum, 62, 2);
}

TEST(the_sum_is_of_little_endian_words_and_drops_the_carry)
{
    assert_int_equal(beer_sum("\x34\x12\xff\xff\x02\x01", 6), 0x1335);
}

TEST(any_flipped_bit_spoils_a_header)
{
    for (int bit = 0; bit < 128 * 8; bit++) {
        struct beer_header_s header = make_header(0, START, 0);
        assert_int_equal(beer_check_header(&header, SECTORS), BEER_OK);
        ((u8*)&header)[bit / 8] ^= 1 << bit % 8;
        assert_int_equal(beer_check_header(&header, SECTORS)
                         , bit < 16 ? BEER_NO_RECORD : BEER_BAD_CHECKSUM);
    }
}

TEST(a_header_has_128_bytes)
{
    for (int size = 0; size < 1024; size++) {
        struct beer_header_s header = make_header(0, START, 0);
        put_le(&header, 2, 2, size);
        seal(&header, 128);
        assert_int_equal(beer_check_header(&header, SECTORS)
                         , size == 128 ? BEER_OK : BEER_BAD_SIZE);
    }
}

TEST(the_area_leaves_a_user_sector_and_holds_the_record)
{
    static const struct { u64 start, sectors; int good; } cases[] = {
        { 0, 10, 0 }, { 1, 10, 1 }, { 9, 10, 1 }, { 10, 10, 0 },
        { (1ULL << 32) + 1, 10, 0 }, { 1ULL << 32, 1ULL << 33, 1 },
        { ~0ULL, ~0ULL, 0 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct beer_header_s header = make_header(0, cases[i].start, 0);
        assert_int_equal(beer_check_header(&header, cases[i].sectors)
                         , cases[i].good ? BEER_OK : BEER_BAD_HPA_START);
    }
}

TEST(a_geometry_must_fit_int_13h_and_the_user_area)
{
    static const struct { struct beer_geometry_s chs; int good; } cases[] = {
        { { 1024, 256, 63, 512, 16515072 }, 1 }, { { 1, 1, 1, 0, 1 }, 1 },
        { { 1024, 256, 63, 512, 16515071 }, 0 }, { { 1, 1, 1, 4096, 9 }, 0 },
        { { 1025, 1, 1, 512, 9999 }, 0 }, { { 0, 1, 1, 512, 9999 }, 0 },
        { { 1, 257, 1, 512, 9999 }, 0 }, { { 1, 0, 1, 512, 9999 }, 0 },
        { { 1, 1, 64, 512, 9999 }, 0 }, { { 1, 1, 0, 512, 9999 }, 0 },
        { { 65536, 65536, 1, 512, 9999 }, 0 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct beer_header_s header = make_header(0, cases[i].chs.total, 0);
        header.formatted = cases[i].chs;
        assert_int_equal(beer_check_geometry(&header, 512), BEER_OK);
        header.capabilities = 0x02;
        assert_int_equal(beer_check_geometry(&header, 512)
                         , cases[i].good ? BEER_OK : BEER_BAD_GEOMETRY);
    }
}

TEST(six_entries_follow_the_header_then_eight_a_sector)
{
    static const u32 cases[][3] = { // entries, sector size, sectors
        { 0, 512, 1 }, { 6, 512, 1 }, { 7, 512, 2 }, { 14, 512, 2 },
        { 15, 512, 3 }, { 1024, 512, 129 }, { 62, 4096, 1 }, { 63, 4096, 2 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(beer_record_sectors(cases[i][0], cases[i][1])
                         , cases[i][2]);
}

TEST(entries_count_only_with_the_directory_bit_and_a_length_of_64)
{
    struct beer_header_s header = make_header(0x04, START, 7);
    assert_int_equal(make_layout(&header, BEER_OK).entries, 7);
    header.entry_size = 128;
    assert_int_equal(make_layout(&header, BEER_BAD_ENTRY_SIZE).entries, 0);
    header.capabilities = 0;
    assert_int_equal(make_layout(&header, BEER_OK).entries, 0);
}

TEST(at_most_1024_entries_are_read)
{
    struct beer_header_s header = make_header(0x04, START, 1024);
    assert_int_equal(make_layout(&header, BEER_OK).entries, 1024);
    header.entry_count = 1025;
    assert_int_equal(make_layout(&header, BEER_DIRECTORY_TOO_LONG).entries
                     , 1024);
}

TEST(a_directory_is_cut_where_the_area_ends)
{
    struct beer_header_s header = make_header(0x04, SECTORS - 2, 14);
    assert_int_equal(make_layout(&header, BEER_OK).entries, 14);
    header.entry_count = 15;
    assert_int_equal(make_layout(&header, BEER_DIRECTORY_OUTSIDE).entries, 14);
}

TEST(any_layout_stays_inside_the_area)
{
    for (int round = 0; round < 100000; round++) {
        u64 sectors = random_edge(SECTORS), room = random_edge(random_below(140));
        u32 size = 512 << random_below(4);
        if (!room || room >= sectors)
            continue;
        struct beer_header_s header = make_header(0x04, sectors - room
                                                  , random_edge(1024));
        struct beer_layout_s layout;
        enum beer_fault fault = beer_get_layout(&layout, &header, sectors, size);
        assert_in_range(layout.record_start, sectors - room, sectors - 1);
        assert_in_range(layout.entries, 0, 1024);
        u64 held = (sectors - layout.record_start) * size;
        assert_in_range(128 + 64 * layout.entries, held - size + 1, held);
        assert_int_equal(!fault, layout.entries == header.entry_count);
    }
}

TEST(the_boot_code_runs_from_its_address_to_the_record)
{
    struct beer_header_s header = make_header(0x20, START, 0);
    struct beer_layout_s layout = make_layout(&header, BEER_OK);
    struct beer_entry_s entry;
    for (u64 lba = START - 2; lba < SECTORS + 2; lba++) {
        int good = lba >= START && lba < SECTORS - 1;
        header.rabca = lba;
        assert_int_equal(beer_get_rabca(&entry, &header, &layout)
                         , good ? BEER_OK : BEER_BAD_RABCA);
        assert_int_equal(entry.size, good ? SECTORS - 1 - lba : 0);
        if (!good)
            continue;
        assert_int_equal(entry.start, lba);
        assert_int_equal(entry.load_sectors, 1);
        assert_int_equal(entry.load_address, 0x7c00);
    }
}

TEST(boot_code_needs_bit_5_set_and_bit_2_clear)
{
    for (int bits = 0; bits < 256; bits++) {
        struct beer_header_s header = make_header(bits, START, 0);
        struct beer_layout_s layout = make_layout(&header, BEER_OK);
        struct beer_entry_s entry;
        header.rabca = START;
        assert_int_equal(beer_get_rabca(&entry, &header, &layout), BEER_OK);
        assert_int_equal(entry.size != 0, (bits & 0x20) && !(bits & 0x04));
    }
}

TEST(a_bad_entry_is_dropped_alone_and_for_its_own_reason)
{
    static const struct { u64 start, size; enum beer_fault fault; } cases[] = {
        { 9100, 10, BEER_BAD_CHECKSUM }, { 9100, 10, BEER_OK },
        { 9109, 5, BEER_AREA_ON_AREA }, { 9110, 5, BEER_OK },
        { 8999, 2, BEER_AREA_OUTSIDE }, { 9000, 100, BEER_OK },
        { 9200, 0, BEER_AREA_NO_SECTORS }, { 9200, ~0ULL, BEER_AREA_OUTSIDE },
        { 9990, 11, BEER_AREA_OUTSIDE }, { 9990, 9, BEER_AREA_ON_DIRECTORY },
        { 9990, 8, BEER_OK },
    };
    struct beer_entry_s entries[ARRAY_SIZE(cases)];
    u8 faults[ARRAY_SIZE(cases)];
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        entries[i] = make_entry(cases[i].start, cases[i].size);
    entries[0].name[0] = 'x';
    struct beer_header_s header = make_header(0x04, START, ARRAY_SIZE(cases));
    struct beer_layout_s layout = make_layout(&header, BEER_OK);
    beer_check_entries(&layout, entries, faults);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(faults[i], cases[i].fault);
}

// The model: an area stands if each of its sectors is still free.
static int
claim(u8 *taken, u64 end, u64 start, u64 size)
{
    for (u64 i = 0; i < size; i++)
        if (start < START || start + i >= end || taken[start + i - START])
            return 0;
    if (size)
        memset(&taken[start - START], 1, size);
    return size != 0;
}

TEST(random_directories_agree_with_a_map_of_the_sectors)
{
    for (int round = 0; round < 2000; round++) {
        u32 count = 1 + random_below(60);
        struct beer_entry_s *entries = calloc(count, sizeof(*entries));
        u8 *faults = calloc(count, 1), taken[SECTORS - START] = { 0 };
        for (u32 i = 0; i < count; i++) {
            u64 start = random_edge(START + random_below(1000));
            entries[i] = make_entry(start, random_edge(random_below(100)));
            if (!random_below(4)) {
                entries[i].checksum -= 0x04 - entries[i].flags;
                entries[i].flags = 0x04;
            }
        }
        struct beer_header_s header = make_header(0x04, START, count);
        struct beer_layout_s layout = make_layout(&header, BEER_OK);
        beer_check_entries(&layout, entries, faults);
        // Empty entries get what the others leave.
        for (int empty = 0; empty < 2; empty++)
            for (u32 i = 0; i < count; i++)
                if ((entries[i].flags == 0x04) == empty)
                    assert_int_equal(!faults[i], claim(
                        taken, SECTORS - (count + 9) / 8
                        , entries[i].start, entries[i].size));
        free(entries);
        free(faults);
    }
}

TEST(a_load_stays_in_free_conventional_memory)
{
    static const u32 cases[][5] = { // address, sectors, their size, memory end
        { 0x7c00, 1, 512, 0x9fc00, BEER_OK },
        { 0x7c00, 0, 512, 0x9fc00, BEER_LOAD_NO_SECTORS },
        { 0x7c00, 0x800001, 512, 0x9fc00, BEER_LOAD_PAST_AREA },
        { 0x7c00, 0x800000, 512, 0x9fc00, BEER_LOAD_TOO_HIGH },
        { 0x500, 1, 512, 0x9fc00, BEER_OK },
        { 0x4ff, 1, 512, 0x9fc00, BEER_LOAD_TOO_LOW },
        { 0x5e00, 1, 512, 0x9fc00, BEER_OK },
        { 0x5e01, 1, 512, 0x9fc00, BEER_LOAD_ON_STACK },
        { 0x6fff, 1, 512, 0x9fc00, BEER_LOAD_ON_STACK },
        { 0x7000, 1, 512, 0x9fc00, BEER_OK },
        { 0x9fa00, 1, 512, 0x9fc00, BEER_OK },
        { 0x9fa01, 1, 512, 0xa0000, BEER_LOAD_TOO_HIGH },
        { 0x9fa00, 1, 512, 0x9f800, BEER_LOAD_TOO_HIGH },
        { 0x9fa00, 1, 4096, 0x9fc00, BEER_LOAD_TOO_HIGH },
        { 0xffffff00, 1, 512, 0x9fc00, BEER_LOAD_TOO_HIGH },
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct beer_entry_s entry = make_entry(START, 0x800000);
        entry.load_address = cases[i][0];
        entry.load_sectors = cases[i][1];
        assert_int_equal(beer_check_load(&entry, cases[i][2], cases[i][3])
                         , cases[i][4]);
    }
}

TEST(hidden_and_empty_entries_offer_nothing)
{
    for (int flags = 0; flags < 256; flags++) {
        struct beer_entry_s entry = { .flags = flags };
        int shown = !(flags & 0x02) && !(flags & 0x04);
        assert_int_equal(beer_entry_offers(&entry, 0), shown);
        assert_int_equal(beer_entry_offers(&entry, 0x21)
                         , shown && (flags & 0x01) && (flags & 0x20));
    }
}

TEST(a_name_needs_no_nul_and_shows_only_printable_ascii)
{
    char field[32], shown[33];
    for (int c = 1; c < 256; c++) {
        memset(field, c, sizeof(field));
        assert_int_equal(strlen(beer_printable_name(shown, field, 32)), 32);
        assert_int_equal(shown[31], c < 0x20 || c > 0x7e ? '?' : c);
    }
    assert_string_equal(beer_printable_name(shown, "a\0b", 3), "a");
}

TEST(each_fault_has_words_of_its_own)
{
    for (int i = BEER_OK; i <= BEER_LOAD_TOO_HIGH; i++)
        for (int j = BEER_OK; j < i; j++)
            assert_string_not_equal(beer_fault_text(i), beer_fault_text(j));
}
