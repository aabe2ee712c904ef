// Prepare a drive for the EDD functions during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/buses.h" // edd_bus
#include "edd/int13/eltorito.h" // eltorito_setup
#include "edd/request/memory.h" // memory_setup
#include "edd/setup/ata_setup.h" // atasetup_drive
#include "edd/setup/geometry.h" // geometry_choose_tables
#include "edd/setup/late_disks.h" // late_prepboot
#include "edd/setup/next_disk.h" // next_disk_prepboot
#include "edd/setup/paths.h" // path_setup
#include "edd/setup/probe.h" // probe_enrol
#include "edd/setup/request_size.h" // request_size_setup
#include "edd/setup/supply.h" // supply_use_post
#include "edd/setup/tables.h" // tables_fill
#include "edd/state/tables.h" // struct edd_tables_s
#include "malloc.h" // malloc_low
#include "output.h" // warn_noalloc
#include "string.h" // memset

#define DRIVE_MOST_NUMBERED (2 * BUILD_MAX_EXTDRIVE) // hard disks and CD drives
#define DRIVE_ROOM (ALIGN(sizeof(struct edd_drive_s), MALLOC_MIN_ALIGN) \
                    + ALIGN(sizeof(struct edd_tables_s), MALLOC_MIN_ALIGN))

// Option ROMs may take all of the low zone before the drives get their numbers, so
// room is held for each drive that may get one.
static void *DriveRooms[DRIVE_MOST_NUMBERED];
static u32 DriveRoomCount;

// The drivers are about to look for drives.
void
edd_setup(void)
{
    supply_use_post();
}

static int
drive_have_scratch(void)
{
    if (!EddScratch_fl)
        EddScratch_fl = memalign_low(EDD_MAX_SECTOR_SIZE, EDD_MAX_SECTOR_SIZE);
    return EddScratch_fl != NULL;
}

// A hard disk or a CD drive is about to join the boot list.  Return 0 if it may.
int
edd_drive_found(void)
{
    if (DriveRoomCount == DRIVE_MOST_NUMBERED)
        return 0;
    void *room = drive_have_scratch() ? malloc_low(DRIVE_ROOM) : NULL;
    if (!room) {
        warn_noalloc();
        return -1;
    }
    DriveRooms[DriveRoomCount++] = room;
    return 0;
}

// Note what the drive's bus can and cannot do.
static void
drive_learn_bus(struct drive_s *drive, struct edd_drive_s *edd)
{
    const struct edd_bus_s *bus = edd_bus(drive);
    edd->traits = bus->traits;
    edd->misaligned = bus->misaligned;
    edd->max_request = bus->max_request ?: EDD_USUAL_REQUEST;
    probe_enrol(drive);
    if (!(bus->traits & BUS_SCSI))
        return;
    edd->flags |= drive->removable ? EDD_REMOVABLE : 0;
    if (drive->sectors == (u64)-1) {
        // A CD's size comes with its medium; its commands have 32 bits.
        edd->reach = 1ULL << 32;
        edd->flags |= EDD_REMOVABLE | EDD_READONLY | EDD_NEW_MEDIUM;
    } else if (CONFIG_EDD_LARGE_REQUESTS) {
        request_size_setup(drive);
    }
}

// Return the drive's EDD state, making it on the first call; NULL if there is no memory.
struct edd_drive_s *
edd_drive_setup(struct drive_s *drive)
{
    if (drive->edd_fl)
        return drive->edd_fl;
    struct edd_drive_s *edd = drive_have_scratch() ? malloc_low(sizeof(*edd)) : NULL;
    if (!edd) {
        warn_noalloc();
        return NULL;
    }
    memset(edd, 0, sizeof(*edd));
    edd->sectors = edd->reach = drive->sectors;
    drive->edd_fl = edd;
    EddCommandTime = EDD_COMMAND_MS;
    drive_learn_bus(drive, edd);
    path_setup(drive);
    if (CONFIG_EDD_ATA && edd_is_on(drive, BUS_ATA_DISK))
        atasetup_drive(drive);
    if (CONFIG_ATA && edd_is_on(drive, BUS_IDE | BUS_ATAPI))
        atasetup_packet_drive(drive);
    edd->medium = drive->sectors;
    return edd;
}

// A drive has got a number.  The room that was held for it lets neither step fail.
void
edd_drive_numbered(struct drive_s *drive)
{
    free(DriveRooms[--DriveRoomCount]);
    edd_drive_setup(drive)->tables_fl = malloc_low(sizeof(struct edd_tables_s));
}

// SeaBIOS has chosen a geometry for a hard disk that has got a number.
void
edd_map_disk(struct drive_s *drive)
{
    geometry_settle(drive);
    tables_fill(drive);
}

void
edd_map_cd(struct drive_s *drive)
{
    edd_drive_numbered(drive);
    tables_fill(drive);
}

// The drives have their numbers.
void
edd_prepboot(void)
{
    while (DriveRoomCount)
        free(DriveRooms[--DriveRoomCount]);
    late_prepboot();
    if (CONFIG_EDD_NEXT_DISK)
        next_disk_prepboot();
    if (FloppyCount)
        drive_have_scratch();
    if (CONFIG_EDD_ELTORITO && getDrive(EXTTYPE_CD, 0))
        eltorito_setup();
    if (CONFIG_EDD_TRANSLATION)
        geometry_choose_tables();
    if (CONFIG_EDD_FLAT)
        memory_setup();
}
