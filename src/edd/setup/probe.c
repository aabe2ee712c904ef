// The firmware's own commands to a disk, which must not hold up the boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Several drivers cannot take a command back, and QEMU stops the whole machine until a
// command that is aborted has ended.  So each command runs in a thread, whose stack and
// buffer lie in reserved memory.  If its time runs out, the thread never runs again, and
// the device may answer into that memory whenever it likes.

#include "edd/drivers/buses.h" // edd_bus
#include "edd/drivers/command.h" // edd_settle
#include "edd/format/portable.h" // MIN
#include "edd/request/sense.h" // sense_ask
#include "edd/request/transfer.h" // edd_read
#include "edd/setup/probe.h" // probe_read
#include "edd/setup/supply.h" // supply_take
#include "fw/paravirt.h" // runningOnQEMU
#include "hw/rtc.h" // rtc_read
#include "malloc.h" // malloc_tmp
#include "output.h" // printf

// Each command has a second of its own.  Beyond that, all of them share one allowance,
// which ends just before the shortest time-out of a driver.
#define PROBE_TICK_MS       250
#define PROBE_OWN_TICKS     4
#define PROBE_SHARED_TICKS  (EDD_COMMAND_MS / PROBE_TICK_MS - PROBE_OWN_TICKS - 1)
#define PROBE_MOST_SILENT   8 // disks; after so many, no other is asked
#define PROBE_DAY           (24*60*60)

struct probe_room_s {
    u8 stack[THREADSTACKSIZE];
    u8 data[5 * EDD_MAX_SECTOR_SIZE]; // a usual GPT
};

struct probe_job_s {
    struct drive_s *drive;
    u8 *cdb;        // or NULL for a read
    u64 lba;
    u32 count;      // of sectors; with a CDB, of bytes
    void *data;
    int status;
    u8 done;
};

static struct probe_room_s *ProbeRoom;
static u32 ProbeSpent, ProbeSilentCount;
static struct drive_s *ProbeSilent[PROBE_MOST_SILENT];
static const char *ProbeNews; // the bus of the first slow disk, until that is said

static struct probe_drive_s {
    struct probe_drive_s *next;
    struct drive_s *drive;
} *ProbeDrives; // in POST's memory

// Say that POST is waiting, if it is; only the main thread can.
void
edd_probe_announce(void)
{
    if (!ProbeNews || getCurThread() != &MainThread)
        return;
    printf("A disk on %s is slow to answer; waiting up to %d seconds.\n", ProbeNews
           , EDD_COMMAND_MS / 1000);
    ProbeNews = NULL;
}

// Has POST given up on this disk, or on all?
int
probe_is_silent(const struct drive_s *disk)
{
    u32 i;
    for (i = 0; i < ProbeSilentCount; i++)
        if (ProbeSilent[i] == disk)
            return 1;
    return ProbeSilentCount == PROBE_MOST_SILENT;
}

// Have each drive that a silent disk may be holding up begin with a recovery.
static void
probe_unsettle(struct drive_s *drive)
{
    u32 i;
    for (i = 0; i < ProbeSilentCount; i++) {
        const struct drive_s *silent = ProbeSilent[i];
        if (drive == silent
            || (drive->type == silent->type && drive->cntl_id == silent->cntl_id
                && !edd_is_on(drive, BUS_QUEUED)))
            drive->edd_fl->flags |= EDD_UNSETTLED;
    }
}

// A drive has got its EDD state.
void
probe_enrol(struct drive_s *drive)
{
    struct probe_drive_s *item = malloc_tmp(sizeof(*item));
    if (item) {
        *item = (struct probe_drive_s){ ProbeDrives, drive };
        ProbeDrives = item;
    }
    probe_unsettle(drive);
}

static void *
probe_take(u32 bytes)
{
    return supply_take(SUPPLY_PAGES, bytes);
}

// A physical device ends a command when it is told to, and so is told at once.
static void
probe_give_up(struct drive_s *disk)
{
    const struct edd_bus_s *bus = edd_bus(disk);
    const struct probe_drive_s *item;
    ProbeRoom = NULL;
    ProbeSilent[ProbeSilentCount++] = disk;
    probe_unsettle(disk);
    for (item = in_post() ? ProbeDrives : NULL; item; item = item->next)
        probe_unsettle(item->drive);
    if (!runningOnQEMU() || (bus->leave && bus->leave(disk, probe_take)))
        edd_settle(disk);
}

// A disk has taken so many ticks beyond its own.  Is the allowance gone?
static int
probe_spend(struct drive_s *disk, u32 ticks)
{
    if (!ProbeSpent)
        ProbeNews = edd_bus(disk)->name;
    edd_probe_announce();
    ProbeSpent += ticks;
    return ProbeSpent > PROBE_SHARED_TICKS;
}

static void
probe_thread(void *data)
{
    struct probe_job_s *job = data;
    struct sense_s sense;
    job->status = (job->cdb ? sense_ask(job->drive, job->cdb, job->data, job->count, &sense)
                   : edd_read(job->drive, job->lba, job->count, job->data));
    job->done = 1;
}

// Run a job that has so many bytes for 'buffer'.
static int
probe_run(struct drive_s *disk, struct probe_job_s job, void *buffer, u32 bytes)
{
    if (probe_is_silent(disk))
        return DISK_RET_ETIMEOUT;
    struct probe_room_s *room = ProbeRoom = ProbeRoom ?: probe_take(sizeof(*room));
    // Without room it is better to wait than to leave a disk unprotected.
    job.data = room ? memcpy(room->data, buffer, job.cdb ? bytes : 0) : buffer;
    if (room)
        run_thread_on(room->stack, NULL, probe_thread, &job);
    else
        probe_thread(&job);

    u32 ticks = 0, due = 0, tick = 0;
    while (!job.done) {
        yield();
        if (!tick && !job.done) {
            due = timer_calc(PROBE_TICK_MS);
            tick = due - timer_calc(0);
        }
        if (job.done || !timer_check(due))
            continue;
        due += tick;
        if (++ticks >= PROBE_OWN_TICKS && probe_spend(disk, 1)
            && !abandon_thread(room->stack)) {
            probe_give_up(disk);
            return DISK_RET_ETIMEOUT;
        }
    }
    if (room && !job.status)
        memcpy(buffer, job.data, bytes);
    return job.status;
}

static u32
probe_clock_field(u8 index)
{
    u8 bcd = rtc_read(index);
    return (bcd >> 4) * 10 + (bcd & 0x0f);
}

// The time of day in seconds.  The timer would wrap unseen while the machine stands still.
static u32
probe_clock(void)
{
    u32 seconds, minutes;
    do {
        seconds = probe_clock_field(CMOS_RTC_SECONDS);
        minutes = (probe_clock_field(CMOS_RTC_HOURS) * 60
                   + probe_clock_field(CMOS_RTC_MINUTES));
    } while (seconds != probe_clock_field(CMOS_RTC_SECONDS));
    return minutes * 60 + seconds;
}

// No limit can end a read that stops the machine, so its time is counted afterwards.
// QEMU asks its storage for each sector in turn, and each may be the last that we can afford.
static int
probe_read_stalling(struct drive_s *disk, struct drive_s *part, u64 lba, u32 count
                    , void *buffer)
{
    u32 start = probe_clock(), counted = 1, done;
    int status = probe_is_silent(disk) ? DISK_RET_ETIMEOUT : DISK_RET_SUCCESS;
    for (done = 0; done < count && !status; done++) {
        status = edd_read(part, lba + done, 1, buffer + done * part->blksize);
        u32 seconds = (probe_clock() + PROBE_DAY - start) % PROBE_DAY;
        if (seconds <= counted)
            continue;
        if (probe_spend(disk, (seconds - counted) * 1000 / PROBE_TICK_MS)) {
            probe_give_up(disk);
            status = DISK_RET_ETIMEOUT;
        }
        counted = seconds;
    }
    return status;
}

// Read from a drive that lies on 'disk'.  IDE uses PIO, since QEMU can end that at once.
int
probe_read_part(struct drive_s *disk, struct drive_s *part, u64 lba, u32 count
                , void *buffer)
{
    if (CONFIG_SDCARD && (edd_bus(disk)->traits & BUS_STALLS) && runningOnQEMU())
        return probe_read_stalling(disk, part, lba, count, buffer);
    u32 dma = disk->edd_fl ? disk->edd_fl->flags & EDD_DMA : 0;
    u32 size = part->blksize, most = sizeof(ProbeRoom->data) / size, done, some;
    int status = DISK_RET_SUCCESS;
    if (dma)
        disk->edd_fl->flags &= ~dma;
    for (done = 0; done < count && !status; done += some) {
        some = MIN(count - done, most);
        struct probe_job_s job = { .drive = part, .lba = lba + done, .count = some };
        status = probe_run(disk, job, buffer + done * size, some * size);
    }
    if (dma)
        disk->edd_fl->flags |= dma;
    return status;
}

// As sense_ask().
int
probe_ask(struct drive_s *disk, u8 *cdb, void *data, u16 size)
{
    return probe_run(disk, (struct probe_job_s){ .drive = disk, .cdb = cdb, .count = size }
                     , data, size);
}
