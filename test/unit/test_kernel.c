// The header of the Linux boot protocol.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/kernel.h" // kernel_examine
#include "unit.h" // TEST

TEST(a_kernel_needs_its_header_and_more_than_its_real_mode_part)
{
    u8 head[KERNEL_HEAD_BYTES] = {
        [0x1f1] = 2, [0x202] = 'H', 'd', 'r', 'S', 0x0f, 0x02, [0x211] = 1 };
    struct kernel_s kernel;
    assert_null(kernel_examine(&kernel, head, 1537));
    assert_int_equal(kernel.setup_bytes, 1536);
    assert_non_null(kernel_examine(&kernel, head, 1536));
    head[0x205] = 's';
    assert_non_null(kernel_examine(&kernel, head, 1537));
}
