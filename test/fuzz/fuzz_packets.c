// Address and command packets: no byte past the stated size is read.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/packet_command.h" // command_decode
#include "edd/format/address_packet.h" // edd_packet_decode
#include "fuzz.h" // take_bytes

#define REAL_MODE_END 0x110000

// Take a packet that starts with its size, in so many bytes.
static void *
take_packet(struct input_s input, size_t field)
{
    struct input_s peek = input;
    size_t size = take_number(&peek, field);
    return take_bytes(&input, MAX(size, field));
}

void
fuzz(struct input_s *input)
{
    u32 sector_size = take_sector_size(input), count;
    u64 buffer;
    void *packet = take_packet(*input, 1);
    enum edd_packet_form form = edd_packet_decode(packet, &buffer, &count);
    assert(form == PACKET_INVALID || form == PACKET_LONG || count <= 128);
    assert(form != PACKET_SEGMENTED || buffer < REAL_MODE_END);
    free(packet);

    struct command_s command;
    packet = take_packet(*input, 2);
    if (!command_decode(&command, packet, sector_size)) {
        assert(command.cdb < REAL_MODE_END && command.data < REAL_MODE_END);
        assert(!command.bytes || command.direction == COMMAND_DATA_IN
               || command.direction == COMMAND_DATA_OUT);
    }
    free(packet);
}
