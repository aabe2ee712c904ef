// The SCSI commands that EDD needs beyond SeaBIOS's own.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "block.h" // struct disk_op_s
#include "byteorder.h" // cpu_to_be64
#include "edd/drivers/command.h" // edd_send_command
#include "edd/edd.h" // edd_scsi_fill_cmd
#include "farptr.h" // GET_FLATPTR
#include "string.h" // memset

#define CDB_CMD_READ_16         0x88
#define CDB_CMD_WRITE_16        0x8A // as SeaBIOS 1.17.0 spells it
#define CDB_CMD_SERVICE_IN_16   0x9e
#define CDB_SERVICE_CAPACITY    0x10

#define SCSI_SECTORS_10 (1ULL << 32) // what 10-byte commands can address

struct cdb_16_s {
    u8 command;
    u8 flags;
    u64 lba;
    u32 count;
    u8 group;
    u8 control;
} PACKED;

// Build a command that SeaBIOS cannot, and return its block size; else -1.
int
edd_scsi_fill_cmd(struct disk_op_s *op, void *cdb, int maxcdb)
{
    if (CONFIG_EDD_PASSTHROUGH && !MODESEGMENT && op->command == CMD_SCSI_OUT) {
        memcpy(cdb, op->cdbcmd, maxcdb);
        return op->blocksize;
    }
    struct cdb_16_s *cmd = cdb;
    if (!CONFIG_EDD_LARGE_DISKS
        || (op->command != CMD_READ && op->command != CMD_WRITE)
        || op->lba + op->count <= SCSI_SECTORS_10 || maxcdb < (int)sizeof(*cmd))
        return -1;
    memset(cmd, 0, sizeof(*cmd));
    cmd->command = op->command == CMD_READ ? CDB_CMD_READ_16 : CDB_CMD_WRITE_16;
    cmd->lba = cpu_to_be64(op->lba);
    cmd->count = cpu_to_be32(op->count);
    return GET_FLATPTR(op->drive_fl->blksize);
}

// The length to state for a command on USB or ESP, where SeaBIOS pads to 12 bytes.
int
edd_scsi_cdb_size(const u8 *cdb)
{
    return (cdb[0] & 0xe0) == 0x80 ? 16 : 12;
}

// Return the real size of a disk for which READ CAPACITY (10) gave 'sectors'.
u64
edd_scsi_capacity(struct drive_s *drive, u64 sectors)
{
    ASSERT32FLAT();
    if (!CONFIG_EDD_LARGE_DISKS || sectors != SCSI_SECTORS_10)
        return sectors;
    struct {
        u64 last;
        u8 rest[24];
    } PACKED data = { 0 };
    struct cdb_16_s cmd = {
        .command = CDB_CMD_SERVICE_IN_16,
        .flags = CDB_SERVICE_CAPACITY,
        .count = cpu_to_be32(sizeof(data)),
    };
    struct disk_op_s op = {
        .buf_fl = &data, .drive_fl = drive, .command = CMD_SCSI, .count = 1,
        .blocksize = sizeof(data), .cdbcmd = &cmd,
    };
    if (edd_send_command(&op))
        return sectors;
    u64 wide = be64_to_cpu(data.last) + 1;
    return wide > sectors ? wide : sectors;
}
