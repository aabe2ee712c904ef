// The state of a drive that takes SCSI commands, and of its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "byteorder.h" // be32_to_cpu
#include "edd/drivers/command.h" // edd_send_command
#include "edd/request/sense.h" // sense_explain
#include "edd/state/drive.h" // struct edd_drive_s
#include "edd/state/status.h" // DISK_RET_ENOMEDIUM
#include "hw/blockcmd.h" // CDB_CMD_REQUEST_SENSE
#include "util.h" // msleep

#define CDB_CMD_START_STOP      0x1b
#define  CDB_AT_ONCE            0x01 // in byte 1
#define  CDB_START              0x01
#define  CDB_EJECT              0x02
#define CDB_CMD_PREVENT_ALLOW   0x1e

#define ASC_NOT_READY           0x04
#define  ASCQ_NEEDS_START       0x02
// It is becoming ready, busy with an operation or a self-test, or changing paths.
#define  ASCQS_THAT_PASS        (1<<0x01 | 1<<0x07 | 1<<0x08 | 1<<0x09 | 1<<0x0a)
#define ASC_UNRECOVERED_READ    0x11
#define ASC_MEDIUM_CHANGED      0x28
#define ASC_NO_MEDIUM           0x3a

// A new medium may first be reported as missing, then as changed.
#define SENSE_TRIES 3
#define SENSE_WAIT_MS 250

// Send a command, of 16 bytes, that touches no sector.
static int
sense_send_block(struct drive_s *drive, u8 *cdb, void *data, u16 size)
{
    struct disk_op_s op = {
        .buf_fl = data, .drive_fl = drive, .command = CMD_SCSI,
        .count = size != 0, .blocksize = size, .cdbcmd = cdb,
    };
    return edd_send_command(&op);
}

// The same for one that has one parameter, in byte 4.
static int
sense_send(struct drive_s *drive, u8 command, u8 parameter, void *data, u16 size)
{
    return sense_send_block(drive, (u8[16]){ command, [4] = parameter }, data, size);
}

// Ask why the last command failed.
static int
sense_fetch(struct drive_s *drive, struct sense_s *sense)
{
    u8 bytes[EDD_SENSE_BYTES] = { 0 };
    // QEMU answers this command too with any second attention that it has.
    int tries = SENSE_TRIES, status;
    while ((status = sense_send(drive, CDB_CMD_REQUEST_SENSE, sizeof(bytes)
                                , bytes, sizeof(bytes))))
        if (status == DISK_RET_ETIMEOUT || !--tries)
            return status == DISK_RET_EBADTRACK ? DISK_RET_ECONTROLLER : status;
    *sense = sense_data_decode(bytes);
    return DISK_RET_SUCCESS;
}

// Sense data, as a status of INT 13h.
static int
sense_status(struct drive_s *drive, struct sense_s sense)
{
    struct edd_drive_s *edd = drive->edd_fl;
    switch (sense.key) {
    case SENSE_NOT_READY:
        if (sense.code != ASC_NO_MEDIUM)
            return DISK_RET_ENOTREADY;
        edd->flags |= EDD_CHANGED | EDD_NEW_MEDIUM;
        return DISK_RET_ENOMEDIUM;
    case SENSE_UNIT_ATTENTION:
        if ((sense.code != ASC_MEDIUM_CHANGED && sense.code != ASC_NO_MEDIUM)
            || !(edd->flags & EDD_REMOVABLE))
            return SENSE_RETRY;
        edd->flags |= EDD_CHANGED | EDD_NEW_MEDIUM;
        return DISK_RET_ECHANGED;
    case SENSE_HARDWARE_ERROR:
        // Many bridges report a bad sector so.
        return (sense.code == ASC_UNRECOVERED_READ ? DISK_RET_EUNCORRECTABLE
                : DISK_RET_EHARDWARE);
    case SENSE_NONE:
    case SENSE_RECOVERED:       return DISK_RET_EPARTIAL;
    case SENSE_MEDIUM_ERROR:    return DISK_RET_EUNCORRECTABLE;
    case SENSE_ILLEGAL_REQUEST: return DISK_RET_EPARAM;
    case SENSE_DATA_PROTECT:    return DISK_RET_EWRITEPROTECT;
    default:                    return DISK_RET_EBADTRACK;
    }
}

static int
sense_needs_start(struct sense_s sense)
{
    return (sense.key == SENSE_NOT_READY && sense.code == ASC_NOT_READY
            && sense.qualifier == ASCQ_NEEDS_START);
}

static int
sense_will_be_ready(struct sense_s sense)
{
    return (sense.key == SENSE_NOT_READY && sense.code == ASC_NOT_READY
            && sense.qualifier < 16 && ASCQS_THAT_PASS >> sense.qualifier & 1);
}

// Judge a failure, as Linux's SCSI layer does: start a disk that has stopped, wait for
// one that is on its way, and take an error that was recovered for none.
static int
sense_judge(struct sense_tries_s *tries)
{
    struct drive_s *drive = tries->drive;
    int moved_all = sense_data_moved_all(drive);
    tries->sense = (struct sense_s){ 0 };
    int status = sense_fetch(drive, &tries->sense);
    if (status || (tries->sense.key == SENSE_RECOVERED && moved_all))
        return status;
    if (sense_will_be_ready(tries->sense)
        && tries->waits++ < EDD_COMMAND_MS / SENSE_WAIT_MS) {
        msleep(SENSE_WAIT_MS);
        return SENSE_RETRY;
    }
    if (sense_needs_start(tries->sense) && ++tries->news < SENSE_TRIES) {
        status = sense_send(drive, CDB_CMD_START_STOP, CDB_START, NULL, 0);
        return status == DISK_RET_ETIMEOUT ? status : SENSE_RETRY;
    }
    status = sense_status(drive, tries->sense);
    return (status == SENSE_RETRY && ++tries->news >= SENSE_TRIES ? DISK_RET_ENOTREADY
            : status);
}

// Send a command that moves no data, past any news that the drive has.  Unlike
// sense_ask(), this reports a drive that is not ready, and neither starts nor awaits it.
static int
sense_command(struct drive_s *drive, u8 command, u8 parameter)
{
    int tries, status = DISK_RET_SUCCESS;
    for (tries = 0; tries < SENSE_TRIES; tries++) {
        status = sense_send(drive, command, parameter, NULL, 0);
        struct sense_s sense;
        if (status == DISK_RET_EBADTRACK)
            status = sense_fetch(drive, &sense) ?: sense_status(drive, sense);
        if (!status || status == DISK_RET_ETIMEOUT)
            break;
    }
    return (status == SENSE_RETRY || status == DISK_RET_EPARTIAL ? DISK_RET_ENOTREADY
            : (u8)status);
}

// Send a command that the drive may not have, past any news.  Return its status;
// 'sense' has what the drive said of a failure, or zeros.
int
sense_ask(struct drive_s *drive, u8 *cdb, void *data, u16 size, struct sense_s *sense)
{
    struct sense_tries_s tries = { .drive = drive };
    int status, changes = 0;
    do {
        tries.sense = (struct sense_s){ 0 };
        status = sense_send_block(drive, cdb, data, size);
        if (status == DISK_RET_EBADTRACK)
            status = sense_judge(&tries);
    } while (status == SENSE_RETRY || (status == DISK_RET_ECHANGED && !changes++));
    *sense = tries.sense;
    return status;
}

// During POST a disk has not become ready.  Return 0 if it only had to be started.
// It has no EDD state yet, which sense_judge() needs.
int
edd_scsi_start(struct drive_s *drive)
{
    struct sense_s sense = { 0 };
    u32 waits = 0;
    if (!sense_send(drive, CDB_CMD_TEST_UNIT_READY, 0, NULL, 0)
        || sense_fetch(drive, &sense) || !sense_needs_start(sense))
        return -1;
    // The drivers' time-outs are still short, so the disk is to answer at once.
    sense_send_block(drive, (u8[16]){ CDB_CMD_START_STOP, CDB_AT_ONCE, [4] = CDB_START }
                     , NULL, 0);
    while (sense_send(drive, CDB_CMD_TEST_UNIT_READY, 0, NULL, 0)) {
        if (sense_fetch(drive, &sense) || waits++ == EDD_COMMAND_MS / SENSE_WAIT_MS)
            return -1;
        msleep(SENSE_WAIT_MS);
    }
    return 0;
}

static void
sense_measure(struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    struct cdbres_read_capacity capacity = { 0 };
    if (sense_send(drive, CDB_CMD_READ_CAPACITY, 0, &capacity, sizeof(capacity)))
        return;
    edd->flags &= ~EDD_NEW_MEDIUM;
    u64 sectors = edd_scsi_capacity(drive, be32_to_cpu(capacity.sectors) + 1ULL);
    if (drive->sectors == (u64)-1)
        // CD drives often read a little more than they admit to.
        edd->sectors = sectors;
    else if (be32_to_cpu(capacity.blksize) != drive->blksize)
        edd->sectors = edd->reach = 0;
    else
        edd->sectors = edd->reach = sectors;
    // A module that withholds a part of the disk has the last word.
    process_op(&(struct disk_op_s){ .drive_fl = drive, .command = CMD_NEW_MEDIUM });
}

// Bring the change line and the size up to date; return the drive's status.
int VISIBLE32FLAT
sense_check_medium(struct drive_s *drive)
{
    int status = sense_command(drive, CDB_CMD_TEST_UNIT_READY, 0);
    if (!status && (drive->edd_fl->flags & EDD_NEW_MEDIUM))
        sense_measure(drive);
    return status;
}

// Name the cause of a failed read or write, or give SENSE_RETRY.
int VISIBLE32FLAT
sense_explain(struct sense_tries_s *tries)
{
    int status = sense_judge(tries);
    if (status != DISK_RET_ECHANGED && status != DISK_RET_ENOMEDIUM)
        return status;
    // The request was meant for the old medium; the next may use the new one.
    return sense_check_medium(tries->drive) ?: DISK_RET_ECHANGED;
}

// Make the drive's door agree with its count of locks.
int VISIBLE32FLAT
sense_apply_lock(struct drive_s *drive)
{
    return sense_command(drive, CDB_CMD_PREVENT_ALLOW, drive->edd_fl->locks != 0);
}

int VISIBLE32FLAT
sense_eject(struct drive_s *drive)
{
    drive->edd_fl->flags |= EDD_CHANGED | EDD_NEW_MEDIUM;
    return sense_command(drive, CDB_CMD_START_STOP, CDB_EJECT);
}
