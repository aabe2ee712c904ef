// The command packet of function 50h.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PACKET_COMMAND_H
#define __EDD_PACKET_COMMAND_H

#include "edd/format/portable.h" // u32

#define COMMAND_PACKET_SIZE 24 // the most that is ever read

enum command_direction {
    COMMAND_NO_DATA,
    COMMAND_DATA_IN,
    COMMAND_DATA_OUT,
    COMMAND_RESET,
};

struct command_s {
    u32 cdb;            // linear addresses
    u32 data;
    u32 bytes;
    u32 milliseconds;   // 0 is an error
    u8 cdb_size;
    u8 direction;       // enum command_direction
};

// packet_command.c
int command_decode(struct command_s *command, const u8 *packet, u32 sector_size);

#endif // packet_command.h
