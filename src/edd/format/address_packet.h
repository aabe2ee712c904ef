// The Device Address Packet of functions 42h, 43h, 44h and 47h.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PACKET_H
#define __EDD_PACKET_H

#include "edd/format/portable.h" // u32

struct edd_packet_s {
    u8  size;
    u8  reserved1;
    u16 count;
    u16 offset;
    u16 segment;
    u64 lba;
    // The 64-bit extensions
    u64 address;
    u32 long_count;
    u32 reserved2;
} PACKED;

enum edd_packet_form {
    PACKET_INVALID,
    PACKET_SEGMENTED,   // the buffer is segment:offset
    PACKET_FLAT,        // the buffer is 'address'
    PACKET_LONG,        // and the count is 'long_count'
};

// address_packet.c
enum edd_packet_form edd_packet_decode(const struct edd_packet_s *packet
                                       , u64 *buffer, u32 *count);

#endif // address_packet.h
