// SCSI sense data, and what a driver has learnt with the status of a failure.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Many adapters fetch sense data by themselves, and the drive then has them no more.
// They are held here for the REQUEST SENSE that follows, whoever sends it.

#include "edd/drivers/sense_data.h" // struct sense_s
#include "edd/edd.h" // edd_note_sense
#include "edd/format/portable.h" // MIN
#include "hw/blockcmd.h" // CDB_CMD_REQUEST_SENSE

#define SENSE_DATA_FIXED        0x70 // each format has two response codes
#define SENSE_DATA_DESCRIPTORS  0x72
#define SENSE_DATA_FORMAT(byte) ((byte) & 0x7e)

struct {
    struct drive_s *drive_fl; // whose last command failed, or NULL
    u8 moved_all;
    u8 bytes[EDD_SENSE_BYTES];
} SenseData VARLOW;

// A command has failed.  There may be no sense data.  'moved_all' says that its
// data are known to have moved whole all the same.
void
edd_note_sense(struct disk_op_s *op, u8 *sense_fl, int moved_all)
{
    SET_LOW(SenseData.drive_fl, op->drive_fl);
    SET_LOW(SenseData.moved_all, moved_all);
    int i;
    for (i = 0; i < EDD_SENSE_BYTES; i++) {
        u8 byte = sense_fl ? GET_FLATPTR(sense_fl[i]) : 0;
        SET_LOW(SenseData.bytes[i], byte);
    }
}

int
sense_data_moved_all(const struct drive_s *drive)
{
    return SenseData.drive_fl == drive && SenseData.moved_all;
}

// A command is about to be sent.  Return true if it has been answered from here.
int
sense_data_intercept(struct disk_op_s *op)
{
    if (GET_LOW(SenseData.drive_fl) != op->drive_fl)
        return 0;
    SET_LOW(SenseData.drive_fl, NULL);
    if (MODESEGMENT || op->command != CMD_SCSI
        || *(u8*)op->cdbcmd != CDB_CMD_REQUEST_SENSE
        || (SENSE_DATA_FORMAT(SenseData.bytes[0]) != SENSE_DATA_FIXED
            && SENSE_DATA_FORMAT(SenseData.bytes[0]) != SENSE_DATA_DESCRIPTORS))
        return 0;
    memcpy(op->buf_fl, SenseData.bytes, MIN(op->count * op->blocksize, EDD_SENSE_BYTES));
    return 1;
}

// Sense data in either format, of which there are at least 14 bytes.
struct sense_s
sense_data_decode(const u8 *bytes)
{
    if (SENSE_DATA_FORMAT(bytes[0]) == SENSE_DATA_DESCRIPTORS)
        return (struct sense_s){ bytes[1] & 0x0f, bytes[2], bytes[3] };
    return (struct sense_s){ bytes[2] & 0x0f, bytes[12], bytes[13] };
}
