// Read and write a disk's boot state.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// This is the only write that the firmware makes of its own accord.  POST has seen that
// the blocks lie in a service partition that no other partition overlaps, and that
// they are the state's alone.  That holds for as long as the table stays as it was.

#include "edd/request/transfer.h" // edd_write
#include "edd/state/drive.h" // EddScratch_fl
#include "parties/boot/stored_state.h" // struct stored_state_s
#include "parties/format/partitions.h" // gpt_crc32

// Has any disk a place for a state?
int
stored_state_any(void)
{
    const struct parties_disk_s *disk;
    parties_for_each_disk(disk)
        if (CONFIG_PARTIES_BOOT_STATE && disk->state_lba)
            return 1;
    return 0;
}

// Sum an MBR and the header of a GPT, which has the sum of its entries.  Return 0, or
// the status of a read.
int
stored_state_sum_table(struct drive_s *drive, stored_read_f *read, u32 *crc)
{
    u32 lba;
    for (lba = *crc = 0; lba <= GPT_HEADER_LBA; lba++) {
        int status = read(drive, lba, 1, EddScratch_fl);
        if (status)
            return status;
        *crc = gpt_crc32(*crc, EddScratch_fl, DISK_SECTOR_SIZE);
    }
    return 0;
}

static u64
stored_state_lba(const struct parties_disk_s *disk, u32 copy)
{
    return disk->state_lba + copy * (BOOT_STATE_BLOCK / disk->area.blksize);
}

// Return 0 if the disk, which may be NULL, has a sound state.
int
stored_state_read(struct stored_state_s *stored, struct parties_disk_s *disk)
{
    struct boot_state_s copies[BOOT_STATE_COPIES];
    if (!CONFIG_PARTIES_BOOT_STATE || !disk || !disk->state_lba)
        return -1;
    int i;
    for (i = 0; i < BOOT_STATE_COPIES; i++) {
        // A write that was torn may leave a sector that cannot be read.
        if (edd_read(&disk->area, stored_state_lba(disk, i), 1, EddScratch_fl))
            memset(EddScratch_fl, 0, sizeof(copies[i]));
        memcpy(&copies[i], EddScratch_fl, sizeof(copies[i]));
    }
    i = boot_state_pick(copies);
    if (i < 0)
        return -1;
    *stored = (struct stored_state_s){ copies[i], disk, i };
    return 0;
}

static int
stored_state_send(struct stored_state_s *stored)
{
    struct parties_disk_s *disk = stored->disk;
    boot_state_advance(&stored->state);
    memset(EddScratch_fl, 0, disk->area.blksize);
    memcpy(EddScratch_fl, &stored->state, sizeof(stored->state));
    return (edd_write(&disk->area, stored_state_lba(disk, !stored->copy), 1, EddScratch_fl)
            ?: edd_flush(&disk->area));
}

// Put a changed state in place of the older copy.  Return 0 once it is on the medium.
// After a failure, the disk is not written again until the next reset.
int
stored_state_write(struct stored_state_s *stored)
{
    struct parties_disk_s *disk = stored->disk;
    u32 crc;
    if (disk->state_is_fixed)
        return -1;
    int status = stored_state_sum_table(disk->drive_fl, edd_read, &crc);
    if (!status && crc != disk->table_crc)
        disk_printf(disk->number, "the table has changed; the boot state is not written");
    else if (status || (status = stored_state_send(stored)))
        disk_printf(disk->number, "cannot write the boot state (status %02xh)", status);
    else
        return 0;
    disk->state_is_fixed = 1;
    return -1;
}
