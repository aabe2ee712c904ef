// Get past a drive's cache, to its medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "byteorder.h" // cpu_to_be32
#include "edd/drivers/buses.h" // edd_bus
#include "edd/request/cache.h" // cache_flush
#include "edd/request/sense.h" // sense_ask
#include "edd/state/drive.h" // edd_is_on
#include "edd/state/status.h" // DISK_RET_EWRITEFAULT

#define CDB_CMD_VERIFY_10       0x2f
#define CDB_CMD_SYNCHRONIZE_10  0x35
#define CDB_CMD_VERIFY_16       0x8f

// A bridge that does not know a command may also fail it with no cause, or hang.
static int
cache_is_unknown(struct drive_s *drive, int status)
{
    return (status == DISK_RET_EPARAM
            || (edd_is_on(drive, BUS_BRIDGED)
                && (status == DISK_RET_EPARTIAL || status == DISK_RET_ECONTROLLER
                    || status == DISK_RET_ETIMEOUT)));
}

static int
cache_flush_scsi(struct drive_s *drive)
{
    struct sense_s sense;
    u32 *flags = &drive->edd_fl->flags;
    if (!(*flags & (EDD_NO_FLUSH | EDD_BAD_FLUSH))) {
        int status = sense_ask(drive, (u8[16]){ CDB_CMD_SYNCHRONIZE_10 }, NULL, 0, &sense);
        if (!cache_is_unknown(drive, status))
            return status;
        *flags |= status == DISK_RET_EPARAM ? EDD_NO_FLUSH : EDD_BAD_FLUSH;
    }
    return *flags & EDD_BAD_FLUSH ? DISK_RET_ENOFLUSH : DISK_RET_SUCCESS;
}

// Return once all that was written is on the medium.  An SD card has no cache that is
// on, and virtio-blk writes through for a driver that has not taken its FLUSH feature.
int VISIBLE32FLAT
cache_flush(struct drive_s *drive)
{
    ASSERT32FLAT();
    int (*flush)(struct drive_s *) = (edd_is_on(drive, BUS_SCSI) ? cache_flush_scsi
                                      : edd_bus(drive)->flush);
    int status = flush ? flush(drive) : DISK_RET_SUCCESS;
    return (!status || status == DISK_RET_ETIMEOUT || status == DISK_RET_ENOFLUSH ? status
            : DISK_RET_EWRITEFAULT);
}

// Have a SCSI disk check its medium.  Success proves little: QEMU and some bridges do
// not look, and other disks do not have the command.
int VISIBLE32FLAT
cache_verify_scsi(struct disk_op_s *op)
{
    ASSERT32FLAT();
    struct drive_s *drive = op->drive_fl;
    int wide = (op->lba + op->count) >> 32 != 0;
    u8 cdb[16] = { wide ? CDB_CMD_VERIFY_16 : CDB_CMD_VERIFY_10 };
    if (wide)
        *(u64*)&cdb[2] = cpu_to_be64(op->lba);
    else
        *(u32*)&cdb[2] = cpu_to_be32(op->lba);
    *(u16*)&cdb[wide ? 12 : 7] = cpu_to_be16(op->count);
    struct sense_s sense;
    int status = sense_ask(drive, cdb, NULL, 0, &sense);
    if (cache_is_unknown(drive, status))
        drive->edd_fl->flags |= EDD_NO_VERIFY;
    // Whatever else is wrong, the read that follows meets it too.
    return status == DISK_RET_EUNCORRECTABLE || status == DISK_RET_EHARDWARE ? status : 0;
}
