// Learn how large a command a disk on virtio-scsi or USB takes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "byteorder.h" // be32_to_cpu
#include "edd/format/portable.h" // MIN
#include "edd/setup/probe.h" // probe_ask
#include "edd/setup/request_size.h" // request_size_setup
#include "edd/state/drive.h" // EddScratch_fl
#include "hw/blockcmd.h" // CDB_CMD_INQUIRY

#define INQUIRY_VITAL_DATA  0x01
#define VITAL_PAGE_LIST     0x00
#define VITAL_BLOCK_LIMITS  0xb0
#define VITAL_HEAD_BYTES    4
#define VITAL_BYTES         64
#define LIMITS_MOST_BLOCKS  8 // an offset in that page

// For a disk that states no limit; Linux sends such a one somewhat more.
#define REQUEST_UNSTATED    (1024*1024)

static int
request_size_fetch(struct drive_s *drive, u8 page)
{
    u8 cdb[16] = { CDB_CMD_INQUIRY, INQUIRY_VITAL_DATA, page, 0, VITAL_BYTES };
    memset(EddScratch_fl, 0, VITAL_BYTES);
    return (!probe_ask(drive, cdb, EddScratch_fl, VITAL_BYTES)
            && EddScratch_fl[1] == page);
}

// The blocks that the disk states as its limit, or 0.
static u32
request_size_ask(struct drive_s *drive)
{
    const u8 *data = EddScratch_fl;
    if (!request_size_fetch(drive, VITAL_PAGE_LIST))
        return 0;
    u32 i, end = VITAL_HEAD_BYTES + data[3];
    for (i = VITAL_HEAD_BYTES; i < MIN(end, VITAL_BYTES); i++)
        if (data[i] == VITAL_BLOCK_LIMITS)
            return (request_size_fetch(drive, VITAL_BLOCK_LIMITS)
                    ? be32_to_cpu(*(u32*)&data[LIMITS_MOST_BLOCKS]) : 0);
    return 0;
}

// A driver has noted in 'max_segment_size' what its adapter, or its bus, allows.
// Every disk gets what SeaBIOS would send it.
void
request_size_setup(struct drive_s *drive)
{
    u32 most = MIN(drive->max_segment_size, EDD_LARGE_REQUEST);
    if (most > EDD_USUAL_REQUEST && edd_is_on(drive, BUS_ASK_LIMITS)) {
        u64 stated = (u64)request_size_ask(drive) * drive->blksize;
        most = MIN(most, stated ?: REQUEST_UNSTATED);
    }
    drive->edd_fl->max_request = MAX(most, EDD_USUAL_REQUEST);
}
