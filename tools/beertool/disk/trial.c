// Rehearse writes.  Nothing is lost where a byte is zero, or stays as it is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/disk/copy.h" // COPY_CHUNK
#include "beertool/disk/trial.h" // struct trial_s

static int
trial_is_given_up(const struct trial_s *trial, u64 lba)
{
    for (u32 i = 0; i < trial->given_up_count; i++)
        if (lba - trial->given_up[i].start < trial->given_up[i].count)
            return 1;
    return 0;
}

// 'new' is NULL for zeros.
static void
trial_compare(struct trial_s *trial, u64 offset, const u8 *old, const u8 *new
              , size_t size)
{
    u32 unit = trial->real->sector_size;
    for (size_t at = 0, here; at < size && !trial->clash; at += here) {
        u64 lba = (offset + at) / unit;
        here = MIN(size - at, unit - (offset + at) % unit);
        if (!all_zero(old + at, here) && (!new || memcmp(old + at, new + at, here))
            && !trial_is_given_up(trial, lba))
            trial->clash = lba;
    }
}

static int
trial_write(struct disk_s *disk, u64 offset, const void *data, size_t size)
{
    static u8 old[COPY_CHUNK];
    struct trial_s *trial = (struct trial_s *)disk;
    const struct disk_s *real = trial->real;
    for (u64 at = offset, end = offset + size; at < end && !trial->clash;) {
        struct extent_s run = real->ops->find_data(real, at, end);
        size_t here = MIN(run.count, sizeof(old));
        disk_read(real, run.start, old, here);
        trial_compare(trial, run.start, old
                      , data ? (const u8*)data + (run.start - offset) : NULL, here);
        at = run.start + here;
    }
    return 0;
}

static int
trial_punch(struct disk_s *disk, u64 offset, u64 size)
{
    return trial_write(disk, offset, NULL, size);
}

static int
trial_flush(struct disk_s *disk)
{
    (void)disk;
    return 0;
}

static const struct disk_ops_s TrialOps = {
    .write = trial_write, .punch = trial_punch, .flush = trial_flush
};

// Give a disk to copy to, past sector 0.  It passes for a device, so that a
// copy does not clear what it is about to write.
struct disk_s *
trial_open(struct trial_s *trial, const struct disk_s *real
           , const struct extent_s *given_up, u32 count)
{
    *trial = (struct trial_s){ *real, real, given_up, count, 0 };
    trial->disk.ops = &TrialOps;
    trial->disk.is_device = 1;
    trial->disk.dry_run = 0;
    return &trial->disk;
}
