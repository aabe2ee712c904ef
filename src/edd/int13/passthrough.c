// The INT 13h functions that pass a command to the drive.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // struct bregs
#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/format/packet_command.h" // command_decode
#include "edd/int13/functions.h" // edd_function
#include "edd/request/transfer.h" // DISK_RET_ENOTPACKET
#include "edd/state/drive.h" // struct edd_drive_s
#include "hw/ata.h" // ATA_CMD_IDENTIFY_DEVICE
#include "std/disk.h" // DISK_RET_SUCCESS

#define PASS_SECONDS 32
#define PASS_MAX_SECONDS 3600
#define PASS_MEMORY_END 0x100000

// Run a command whose data may have any address and length: AHCI takes only
// even ones, and ATA only whole sectors.  'tf->bytes' has the padded length.
static int
pass_run(struct drive_s *drive, struct taskfile_s *tf, void *buffer, u32 bytes)
{
    int direct = tf->bytes == bytes && !((u32)buffer & 1);
    if (!extent_fits((u32)buffer, bytes, PASS_MEMORY_END)
        || (!direct && tf->bytes > EDD_MAX_SECTOR_SIZE))
        return DISK_RET_EPARAM;
    tf->buf_fl = direct ? buffer : EddScratch_fl;
    tf->seconds = tf->seconds ?: PASS_SECONDS;
    if (!direct) {
        memset(EddScratch_fl, 0, tf->bytes);
        memcpy(EddScratch_fl, buffer, bytes);
    }
    int status = taskfile_send(drive, tf);
    if (!direct && !status && !(tf->flags & TF_WRITE))
        memcpy(buffer, EddScratch_fl, bytes);
    return status == DISK_RET_EDRIVE ? DISK_RET_EPARAM : status;
}


/****************************************************************
 * ATA commands
 ****************************************************************/

#define ATA_CMD_TRUSTED_RECEIVE 0x5c
#define ATA_CMD_TRUSTED_SEND    0x5e

static int
pass_sector(struct drive_s *drive, u8 command, u8 flags, void *buffer)
{
    struct taskfile_s tf = {
        .command = command, .flags = flags, .count = 1, .bytes = DISK_SECTOR_SIZE,
    };
    return pass_run(drive, &tf, buffer, DISK_SECTOR_SIZE);
}

// 25h.  Out: ES:BX = 512 bytes of IDENTIFY data.
int VISIBLE32FLAT
edd_identify(struct bregs *regs, struct drive_s *drive)
{
    u8 command = (edd_is_on(drive, BUS_ATAPI) ? ATA_CMD_IDENTIFY_PACKET_DEVICE
                  : ATA_CMD_IDENTIFY_DEVICE);
    return pass_sector(drive, command, 0, MAKE_FLATPTR(regs->es, regs->bx));
}

// 0Eh and 0Fh.  ES:BX = 512 bytes from, or for, the drive's sector buffer.
int VISIBLE32FLAT
edd_sector_buffer(struct bregs *regs, struct drive_s *drive)
{
    int write = regs->ah & 1;
    if (!(drive->edd_fl->flags & EDD_HAS_BUFFER))
        return DISK_RET_EPARAM;
    return pass_sector(drive, write ? ATA_CMD_WRITE_BUFFER : ATA_CMD_READ_BUFFER
                       , write ? TF_WRITE : 0, MAKE_FLATPTR(regs->es, regs->bx));
}

// 19h: park the heads.  The next access spins the drive up again.
int VISIBLE32FLAT
edd_park(struct bregs *regs, struct drive_s *drive)
{
    (void)regs;
    struct taskfile_s tf = { .command = ATA_CMD_STANDBY_IMMEDIATE };
    return pass_run(drive, &tf, NULL, 0);
}

struct security_buffer_s {
    u32 length;
    u32 reserved;
    u8 payload[];
};

#define SECURITY_RECEIVE 0x80 // in AL

// 51h.  In: AL = direction, DH = protocol, CX = its parameter, ES:BX = buffer.
int VISIBLE32FLAT
edd_security_protocol(struct bregs *regs, struct drive_s *drive)
{
    struct security_buffer_s *buffer = MAKE_FLATPTR(regs->es, regs->bx);
    int receive = regs->al & SECURITY_RECEIVE;
    // These protocols can erase a whole drive, a protected area included.
    if ((drive->edd_fl->flags & (EDD_GUARDED | EDD_HAS_TRUSTED)) != EDD_HAS_TRUSTED
        || (u32)buffer % 8 || buffer->length >= PASS_MEMORY_END)
        return DISK_RET_EPARAM;

    u32 sectors = DIV_ROUND_UP(buffer->length, DISK_SECTOR_SIZE);
    struct taskfile_s tf = {
        .command = receive ? ATA_CMD_TRUSTED_RECEIVE : ATA_CMD_TRUSTED_SEND,
        .flags = receive ? 0 : TF_WRITE,
        .feature = regs->dh,
        .count = sectors & 0xff,
        .lba = sectors >> 8 | regs->cx << 8,
        .bytes = sectors * DISK_SECTOR_SIZE,
    };
    int status = pass_run(drive, &tf, buffer->payload, buffer->length);
    if (!status)
        regs->al = DISK_RET_SUCCESS;
    return status;
}


/****************************************************************
 * SCSI commands
 ****************************************************************/

#define PACKET_SUBFUNCTION  0xd7
#define PACKET_CDB_SIZE     16

static int
pass_atapi(struct drive_s *drive, const struct command_s *command, u8 *cdb)
{
    struct taskfile_s tf = {
        .command = ATA_CMD_PACKET, .cdb = cdb,
        .flags = command->direction == COMMAND_DATA_OUT ? TF_WRITE : 0,
        .bytes = ALIGN(command->bytes, 2),
        .seconds = MIN((command->milliseconds - 1) / 1000 + 1, PASS_MAX_SECONDS),
    };
    return (command->cdb_size > ATAPI_CDB_SIZE
            || pass_run(drive, &tf, (void*)command->data, command->bytes));
}

static int
pass_scsi(struct drive_s *drive, const struct command_s *command, u8 *cdb)
{
    u32 bytes = command->bytes, blocks = bytes == EDD_USUAL_REQUEST ? 2 : 1;
    struct disk_op_s op = {
        .buf_fl = (void*)command->data, .drive_fl = drive,
        .command = command->direction == COMMAND_DATA_OUT ? CMD_SCSI_OUT : CMD_SCSI,
        .count = bytes ? blocks : 0, .blocksize = bytes / blocks, .cdbcmd = cdb,
    };
    return (bytes > EDD_USUAL_REQUEST
            || !extent_fits(command->data, bytes, PASS_MEMORY_END)
            || process_op(&op));
}

// 50h.  In: AL = D7h, ES:SI = command packet.
int VISIBLE32FLAT
edd_send_packet(struct bregs *regs, struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    if (regs->al != PACKET_SUBFUNCTION)
        return DISK_RET_EPARAM;
    if (!edd_takes_packets(drive))
        return DISK_RET_ENOTPACKET;
    struct command_s command;
    if (command_decode(&command, MAKE_FLATPTR(regs->es, regs->si), drive->blksize))
        return DISK_RET_ESHORTPACKET;
    if (!command.milliseconds || command.cdb_size > PACKET_CDB_SIZE)
        return DISK_RET_ETIMEOUT;
    if (command.direction == COMMAND_RESET) {
        struct disk_op_s op = { .drive_fl = drive, .command = CMD_RESET };
        return process_op(&op) ? DISK_RET_ETIMEOUT : DISK_RET_SUCCESS;
    }
    if (!command.cdb_size)
        return DISK_RET_SUCCESS;

    u8 cdb[PACKET_CDB_SIZE] = { 0 };
    memcpy(cdb, (void*)command.cdb, command.cdb_size);
    if (!(edd_is_on(drive, BUS_ATAPI) ? pass_atapi : pass_scsi)(drive, &command, cdb))
        return DISK_RET_SUCCESS;
    // The sense data is the caller's to fetch, and may tell of a new medium.
    if (edd->flags & EDD_REMOVABLE)
        edd->flags |= EDD_CHANGED | EDD_NEW_MEDIUM;
    return DISK_RET_ETIMEOUT;
}
