// Decode a Device Address Packet.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/address_packet.h" // struct edd_packet_s

#define PACKET_MAX_COUNT  0x80 // one more than the standard; old callers use it
#define PACKET_COUNT_LONG 0xff

// Find the buffer and count of a packet.  Only fields within its stated size
// are looked at.
enum edd_packet_form
edd_packet_decode(const struct edd_packet_s *packet, u64 *buffer, u32 *count)
{
    if (packet->size < offsetof(struct edd_packet_s, address))
        return PACKET_INVALID;

    if ((packet->count & 0xff) == PACKET_COUNT_LONG) {
        if (packet->size < offsetof(struct edd_packet_s, reserved2))
            return PACKET_INVALID;
        *buffer = packet->address;
        *count = packet->long_count;
        return PACKET_LONG;
    }

    // Most callers take the reserved byte above the count for a part of it.
    // To ignore it would turn 256 blocks into none, and report success.
    if (packet->count > PACKET_MAX_COUNT)
        return PACKET_INVALID;
    *count = packet->count;
    if (packet->segment != 0xffff || packet->offset != 0xffff) {
        *buffer = ((u32)packet->segment << 4) + packet->offset;
        return PACKET_SEGMENTED;
    }
    if (packet->size < offsetof(struct edd_packet_s, long_count))
        return PACKET_INVALID;
    *buffer = packet->address;
    return PACKET_FLAT;
}
