// Decode the command packet of function 50h.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/packet_command.h" // struct command_s

// The offsets that EDD-4 prints make sense if all are read as decimal, and if
// all are read as hexadecimal.  The packet's length tells which one it follows.
#define COMMAND_SIZE_DECIMAL 18
#define COMMAND_MAX_MILLISECONDS 0xffffffffU

static u32
command_word(const u8 *field)
{
    return field[0] | field[1] << 8;
}

static u32
command_pointer(const u8 *field)
{
    return command_word(field) + (command_word(field + 2) << 4);
}

// Return -1 if the packet is too short.  No byte past its length is read.
int
command_decode(struct command_s *command, const u8 *packet, u32 sector_size)
{
    u32 size = command_word(packet);
    if (size < COMMAND_SIZE_DECIMAL)
        return -1;
    int hex = size >= COMMAND_PACKET_SIZE;
    const u8 *tail = packet + (hex ? 0x10 : 10);

    command->direction = packet[2] >> 6;
    command->cdb_size = packet[3];
    command->cdb = command_pointer(packet + 4);
    command->data = command_pointer(tail);
    command->bytes = 0;
    if (command->direction == COMMAND_DATA_IN
        || command->direction == COMMAND_DATA_OUT)
        command->bytes = (command_word(packet + 8)
                          | (hex ? command_word(packet + 10) << 16 : 0));

    u32 sectors = command->bytes / sector_size + !!(command->bytes % sector_size);
    u32 first = command_word(tail + 4);
    u64 total = first + (u64)command_word(tail + 6) * sectors;
    command->milliseconds = first ? MIN(total, COMMAND_MAX_MILLISECONDS) : 0;
    return 0;
}
