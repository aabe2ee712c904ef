// The table of details, built at the offsets that docs/format.md gives.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // malloc
#include "parties/format/details.h" // details_check
#include "parties/format/partitions.h" // gpt_crc32
#include "unit.h" // TEST

#define HEAD    24
#define ROW     132 // without its arguments and their NUL
#define ROOM    8192

static u8 Table[2 * ROOM];

// Make a table of 'size' bytes, whose first row says that it has 'row_size'.
static void
make(u32 size, u32 row_size)
{
    memset(Table, 0, sizeof(Table));
    memcpy(Table, "BEERMORE", 8);
    put_le(Table, 12, 4, size);
    put_le(Table, 16, 4, 1);
    put_le(Table, HEAD, 4, row_size);
}

// Give it a sound CRC, and judge a copy that has no byte to spare.
static enum details_fault
judge(u32 room)
{
    u32 size;
    memcpy(&size, &Table[12], sizeof(size));
    put_le(Table, 8, 4, gpt_crc32(0, &Table[12], size - 12));
    struct details_s *copy = malloc(room);
    assert_non_null(copy);
    enum details_fault fault = details_check(memcpy(copy, Table, room), room);
    free(copy);
    return fault;
}

TEST(a_table_has_its_magic_and_fits_its_room)
{
    make(HEAD, 0);
    assert_int_equal(judge(ROOM), DETAILS_OK);
    Table[7] ^= 1;
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
    make(HEAD - 1, 0);
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
    make(4096, 4096 - HEAD);
    assert_int_equal(judge(4096), DETAILS_OK);
    make(4097, 4097 - HEAD);
    assert_int_equal(judge(4096), DETAILS_DAMAGED);
}

TEST(a_row_holds_its_fields_and_at_most_4095_bytes_of_arguments)
{
    make(HEAD + ROW + 1, ROW + 1);
    assert_int_equal(judge(ROOM), DETAILS_OK);
    make(HEAD + ROW + 4096, ROW + 4096);
    assert_int_equal(judge(ROOM), DETAILS_OK);
    make(HEAD + ROW + 4097, ROW + 4097);
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
    // A sound row follows the short one.
    make(HEAD + 2 * ROW + 1, ROW);
    put_le(Table, HEAD + ROW, 4, ROW + 1);
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
}

TEST(a_row_ends_with_a_nul_inside_the_table)
{
    make(HEAD + ROW + 1, ROW + 2);
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
    make(HEAD + ROW + 1, ROW + 1);
    Table[HEAD + ROW] = 'x';
    assert_int_equal(judge(ROOM), DETAILS_DAMAGED);
    // The last byte of the room is too little for the next row's size.
    make(4096, 4096 - HEAD - 1);
    assert_int_equal(judge(4096), DETAILS_DAMAGED);
}

TEST(a_claim_is_hidden_and_has_the_whole_name)
{
    struct beer_entry_s entry = {
        .flags = BEER_ENTRY_HIDDEN, .name = "Service details\0BEERMORE" };
    assert_true(details_is_claim(&entry));
    entry.flags |= BEER_ENTRY_BOOTABLE;
    assert_false(details_is_claim(&entry));
    entry = (struct beer_entry_s){ .flags = BEER_ENTRY_HIDDEN
                                   , .name = "Service details" };
    assert_false(details_is_claim(&entry));
}

TEST(a_claim_holds_two_copies_of_whole_grains_up_to_256_kib)
{
    static const struct { u64 sectors; u32 sector_size, room; } claims[] = {
        { 16, 512, 4096 }, { 2, 4096, 4096 }, { 1024, 512, 256 * 1024 },
        { 17, 512, 0 }, { 1, 4096, 0 }, { 1040, 512, 0 }, { (1ULL << 32) + 16, 512, 0 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(claims); i++) {
        struct beer_entry_s claim = { .size = claims[i].sectors };
        assert_int_equal(details_room(&claim, claims[i].sector_size), claims[i].room);
    }
}
