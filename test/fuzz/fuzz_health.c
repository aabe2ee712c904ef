// What a drive says of its health: no read past a page, and no negative count.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_bytes
#include "parties/format/health.h" // health_read_scsi

void
fuzz(struct input_s *input)
{
    struct health_s health = { 0 };
    u32 room = take_number(input, 1), bus = take_number(input, 1) % 3;
    u8 *data = take_bytes(input, bus ? 512 : room);
    if (bus == 1)
        health_read_ata(&health, data);
    else if (bus == 2)
        health_read_nvme(&health, data);
    else if (room)
        health_read_scsi(&health, data
                         , health_scsi_page_bytes(data, data[0] & 0x3f, room));
    for (int i = HEALTH_HOURS; i < HEALTH_FIGURES; i++)
        assert(health.figures[i] >= 0);
    free(data);
}
