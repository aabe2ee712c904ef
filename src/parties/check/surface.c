// Read all of a disk, and list its bad sectors.  Nothing is written.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_number
#include "edd/request/transfer.h" // edd_transfer
#include "edd/state/drive.h" // struct edd_drive_s
#include "parties/check/surface.h" // surface_read
#include "parties/protect/state.h" // state_enter_service
#include "util.h" // timer_calc

#define SURFACE_LISTED      8
#define SURFACE_TICKS       4 // a second; each shows the progress and looks for Esc
// A drive may take seconds over a bad sector.  So only this much of a run of
// them is tried one by one, and its end is then sought in leaps.
#define SURFACE_RUN_SECTORS 32
#define SURFACE_RUN_TICKS   (10 * SURFACE_TICKS)
#define SURFACE_SILENCES    2 // failures in a row of a good sector, before giving up

#define KEY_ESC 0x01 // scan code

struct surface_s {
    struct drive_s *drive;
    void *buffer;
    u64 sectors, next;      // 'next' is the first that has no verdict
    u64 bad, skipped;       // 'bad' includes those that were skipped
    u64 listed[SURFACE_LISTED];
    u32 count;              // of those
    u32 tick, due, ticks;   // a tick's length and end, by the timer; ticks so far
    u64 witness;            // a sector that has been read, or else the middle one
    u32 silences;
    const char *stopped;    // why, or NULL
};

// The part that 'some' is of 'all', times 'scale'.  There is no 64-bit division.
static u32
surface_scale(u64 some, u64 all, u32 scale)
{
    u64 product = MIN(some, ~0ULL >> 32) == some ? some * scale : (some >> 24) * scale;
    for (all >>= some >> 32 ? 24 : 0; product >> 32 || all >> 32; all >>= 1)
        product >>= 1;
    return all ? (u32)product / (u32)all : ~0U;
}

static void
surface_show(const struct surface_s *scan)
{
    u64 kib = scan->next * (scan->drive->blksize / DISK_SECTOR_SIZE) / 2;
    u32 ticks = MAX(scan->ticks, 1);
    u32 left = (surface_scale(scan->sectors - scan->next, scan->next ?: 1, ticks)
                / SURFACE_TICKS);
    u32 percent = MIN(surface_scale(scan->next, scan->sectors, 100), 99);
    char speed[TEXT_NUMBER_SIZE], bad[TEXT_NUMBER_SIZE];
    // printf() pads no decimal number.
    printf("\r%u%% read, %s/s, %u:%u%u:%u%u left, %s bad        "
           , scan->next == scan->sectors ? 100 : percent
           , text_size(speed, surface_scale(kib, ticks, SURFACE_TICKS), 1024)
           , left / 3600, left / 600 % 6, left / 60 % 10, left / 10 % 6, left % 10
           , text_number(bad, scan->bad));
}

static void
surface_attend(struct surface_s *scan)
{
    if (!timer_check(scan->due))
        return;
    for (; timer_check(scan->due); scan->due += scan->tick)
        scan->ticks++;
    surface_show(scan);
    int key;
    while ((key = get_keystroke(0)) >= 0)
        if (key == KEY_ESC)
            scan->stopped = "Stopped";
}

// Can the disk still read a good sector?
static int
surface_disk_answers(struct surface_s *scan)
{
    int status = edd_read(scan->drive, scan->witness, 1, EddScratch_fl);
    scan->silences = status ? scan->silences + 1 : 0;
    return scan->silences < SURFACE_SILENCES;
}

// Return how many sectors in a row are good.
static u32
surface_try(struct surface_s *scan, u64 lba, u32 count)
{
    struct edd_request_s req = {
        .lba = lba, .buffer = (u32)scan->buffer, .count = count, .drive_fl = scan->drive,
        .command = CMD_READ,
    };
    int status = edd_transfer(&req);
    if (req.count)
        scan->witness = lba;
    // A bad sector may outlast the time-out, or be reported as a fault of the drive.
    if (status && status != DISK_RET_ENOTFOUND && status != DISK_RET_EUNCORRECTABLE
        && status != DISK_RET_EPARAM && !surface_disk_answers(scan))
        scan->stopped = "The disk does not answer";
    surface_attend(scan);
    return req.count;
}

// Take all up to 'lba', which is bad, for bad.
static void
surface_condemn(struct surface_s *scan, u64 lba)
{
    if (scan->count < SURFACE_LISTED)
        scan->listed[scan->count++] = lba;
    scan->skipped += lba - scan->next;
    scan->bad += lba + 1 - scan->next;
    scan->next = lba + 1;
}

// Get past any bad sectors from 'next' on.
static void
surface_cross(struct surface_s *scan)
{
    u64 good = scan->sectors, leap = 1, first = scan->next;
    u32 began = scan->ticks;
    while (scan->next < good && !scan->stopped) {
        u64 lba = scan->next + MIN(leap - 1, (good - scan->next) / 2);
        if (surface_try(scan, lba, 1)) {
            good = lba;
            continue;
        }
        surface_condemn(scan, lba);
        if (scan->next - first >= SURFACE_RUN_SECTORS
            || scan->ticks - began >= SURFACE_RUN_TICKS)
            leap *= leap < scan->sectors ? 2 : 1;
    }
}

static void
surface_report(const struct surface_s *scan)
{
    char first[TEXT_NUMBER_SIZE], second[TEXT_NUMBER_SIZE];
    u32 i;
    surface_show(scan);
    printf("\n%s after %s of %s sectors.\n", scan->stopped ?: "Done"
           , text_number(first, scan->next), text_number(second, scan->sectors));
    printf("Bad sectors: %s", text_number(first, scan->bad));
    if (scan->skipped)
        printf(" (%s of them lie between bad ones, and were not tried)"
               , text_number(first, scan->skipped));
    for (i = 0; i < scan->count; i++)
        printf("%s%s", i ? ", " : "\nThe first: ", text_number(first, scan->listed[i]));
    printf("\n");
}

// The buffer holds at least a sector.  Any area is open meanwhile.
void
surface_read(struct drive_s *drive, void *buffer, u32 bytes)
{
    struct parties_disk_s *disk = drive->parties_fl;
    if (drive->edd_fl->flags & EDD_LOCKED) {
        printf("The drive is locked with a password, so no sector can be read.\n");
        return;
    }
    if (disk && area_exists(disk) && state_enter_service(disk, 0))
        printf("The protected area is left out.\n");
    struct surface_s scan = {
        .drive = drive, .buffer = buffer, .sectors = drive->edd_fl->reach,
        .witness = drive->edd_fl->reach / 2,
        .tick = (timer_calc(1000) - timer_calc(0)) / SURFACE_TICKS,
    };
    u32 most = MIN(bytes, edd_max_request(drive)) / drive->blksize, count = most;
    scan.due = timer_calc(0) + scan.tick;
    printf("Reading the surface; Esc stops.\n");
    while (scan.next < scan.sectors && !scan.stopped) {
        count = MIN(count, scan.sectors - scan.next);
        u32 good = surface_try(&scan, scan.next, count);
        scan.next += good;
        if (good < count)
            surface_cross(&scan);
        // Bad sectors come in flocks, and a long request fails many times over one.
        count = good < count ? 1 : MIN(2 * count, most);
    }
    if (disk)
        state_leave_service(disk);
    surface_report(&scan);
}
