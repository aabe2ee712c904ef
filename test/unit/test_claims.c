// What partitions leave of an area, against a map of its sectors.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/claims.h" // claims_add
#include "unit.h" // TEST

#define START   100
#define END     400
#define SECTORS 500

// Add some random partitions, and mark their sectors in 'taken'.
static void
partition(struct claims_s *claims, u8 *taken, u32 count, u32 longest)
{
    u64 end = 0;
    claims_init(claims, START, END - START);
    while (count--) {
        u32 start = random_below(SECTORS - longest);
        u32 size = 1 + random_below(longest);
        claims_add(claims, start, size);
        memset(&taken[start], 1, size);
        if (start < END && start + size > START)
            end = MAX(end, start + size);
    }
    assert_int_equal(claims->end, end);
}

TEST(a_sector_of_the_area_is_free_unless_a_partition_has_it)
{
    for (int round = 0; round < 2000; round++) {
        struct claims_s claims;
        u8 taken[SECTORS] = { 0 };
        partition(&claims, taken, random_below(CLAIMS_MAX_GAPS), 60);
        u32 first = random_below(SECTORS), expected = 0;
        for (u32 lba = 0; lba < SECTORS; lba++) {
            int is_free = lba >= START && lba < END && !taken[lba];
            assert_int_equal(claims_count_free(&claims, lba, 1), is_free);
            expected += is_free && lba >= first;
        }
        assert_int_equal(claims_count_free(&claims, first, SECTORS), expected);
    }
}

TEST(too_many_gaps_never_cost_a_partition_a_sector)
{
    for (int round = 0; round < 500; round++) {
        struct claims_s claims;
        u8 taken[SECTORS] = { 0 };
        partition(&claims, taken, 100, 3);
        assert_int_equal(claims.count, CLAIMS_MAX_GAPS);
        for (u32 lba = 0; lba < SECTORS; lba++)
            assert_false(taken[lba] && claims_count_free(&claims, lba, 1));
    }
}
