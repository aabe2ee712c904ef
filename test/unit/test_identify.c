// The words of IDENTIFY data that no emulated drive varies.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/identify.h" // identify_packet_interrupts
#include "unit.h" // TEST

TEST(only_drq_type_01b_means_an_interrupt_before_a_packet)
{
    u16 microprocessor = 0x8580, interrupt = 0x85a0, accelerated = 0x85c0;
    assert_false(identify_packet_interrupts(&microprocessor));
    assert_true(identify_packet_interrupts(&interrupt));
    assert_false(identify_packet_interrupts(&accelerated));
}
