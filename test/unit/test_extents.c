// Runs of sectors, against arithmetic that is too wide to wrap.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/portable.h" // extent_fits
#include "unit.h" // TEST

typedef unsigned __int128 wide;

TEST(a_run_fits_exactly_when_its_true_end_does)
{
    for (int round = 0; round < 200000; round++) {
        u64 start = random_edge(5), count = random_edge(5), end = random_edge(9);
        assert_int_equal(extent_fits(start, count, end)
                         , (wide)start + count <= end);
    }
}

TEST(runs_overlap_exactly_when_they_share_a_sector)
{
    for (int round = 0; round < 200000; round++) {
        u64 a = random_edge(5), a_count = random_edge(3);
        u64 b = random_edge(5), b_count = random_edge(3);
        assert_int_equal(extents_overlap(a, a_count, b, b_count)
                         , MAX(a, b) < MIN((wide)a + a_count, (wide)b + b_count));
    }
}
