// Find the protected areas and service partitions of all hard disks during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_size
#include "edd/setup/probe.h" // probe_is_silent
#include "edd/setup/settings.h" // setting_choice
#include "malloc.h" // malloc_tmp
#include "parties/boot/boot_list.h" // boot_list_next_disk
#include "parties/boot/disk_check.h" // disk_check_add
#include "parties/boot/stored_state.h" // stored_state_any
#include "parties/boot/watchdog.h" // watchdog_setup
#include "parties/format/volume.h" // volume_identify
#include "parties/parties.h" // parties_setup
#include "parties/protect/password.h" // password_setup
#include "parties/protect/reserve.h" // reserve_setup
#include "parties/setup/in_partitions.h" // in_partitions_adopt
#include "parties/setup/policy.h" // policy_apply
#include "parties/setup/services.h" // services_list
#include "parties/setup/unlisted.h" // unlisted_next
#include "romfile.h" // romfile_findprefix
#include "stacks.h" // wait_threads

#define DISCOVER_MAX_DISKS 255

static enum parties_policy
discover_policy(void)
{
    static const char * const names[] = {
        [POLICY_OFF] = "off", [POLICY_OPEN] = "open", [POLICY_HIDE] = "hide",
        [POLICY_LOCK] = "lock", [POLICY_FREEZE] = "freeze", NULL
    };
    return setting_choice(POLICY_SETTING, names
                          , (CONFIG_PARTIES_POLICY_OFF ? POLICY_OFF
                             : CONFIG_PARTIES_POLICY_OPEN ? POLICY_OPEN
                             : CONFIG_PARTIES_POLICY_LOCK ? POLICY_LOCK
                             : CONFIG_PARTIES_POLICY_FREEZE ? POLICY_FREEZE
                             : POLICY_HIDE));
}

// List what a normal boot must not write; it reaches into the area of a stale
// record.  Return the length.
static u32
discover_list_withheld(const struct record_s *record, struct extent_s *list)
{
    if (PartiesPolicy == POLICY_OPEN)
        return record_list_readonly(record, list);
    return (record->claims.end
            ? claims_list_free(&record->claims, 0, record->layout.sectors, list)
            : 0);
}

// Keep what is needed of a record after POST.
static struct parties_disk_s *
discover_keep_disk(const struct record_s *record, const struct hpa_s *hpa)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 readonly = record_list_readonly(record, NULL);
    u32 withheld = discover_list_withheld(record, NULL);
    u32 extents = readonly || withheld ? readonly + 1 + withheld + 1 : 0;
    u32 copy_size = (!record->generated ? 0 : layout->sector_size
                     * (u32)(layout->sectors - layout->record_start));
    struct extent_s *lists = NULL;
    if (extents && !(lists = reserve_take(extents * sizeof(*lists) + copy_size)))
        return NULL;
    struct parties_disk_s *disk = area_new_disk(hpa, record->medium.drive
                                                , record->number);
    if (!disk)
        return NULL;

    disk->layout = *layout;
    disk->device_index = record->beer.header.device_index;
    if (lists)
        memset(lists, 0, extents * sizeof(*lists));
    if (readonly)
        record_list_readonly(record, disk->readonly = lists);
    if (withheld)
        discover_list_withheld(record, disk->withheld = lists + readonly + 1);
    if (copy_size) {
        disk->generated = memcpy(lists + extents, record->bytes, copy_size);
        struct beer_header_s *header = (void*)disk->generated;
        header->capabilities |= BEER_CAP_GENERATED;
        header->checksum -= beer_sum(header, sizeof(*header));
    }
    return disk;
}

static void
discover_use_geometry(struct parties_disk_s *disk, const struct record_s *record)
{
    const struct beer_geometry_s *formatted = &record->beer.header.formatted;
    struct chs_s *lchs = &disk->drive_fl->edd_fl->lchs;
    lchs->cylinder = formatted->cylinders;
    lchs->head = formatted->heads;
    lchs->sector = formatted->sectors;
    if (record->claims.end) {
        // The partitions run on past the cylinders that the record counts.
        u32 size = lchs->head * lchs->sector;
        lchs->cylinder = (u32)MIN(disk->drive_fl->sectors
                                  , size * EDD_MAX_CYLINDERS) / size;
    }
}

static const char *
discover_describe(const struct parties_disk_s *disk, u64 protected)
{
    if (PartiesPolicy == POLICY_OPEN)
        return "not protected (policy open)";
    if (!protected)
        return "not protected (stale record)";
    if (disk->closed_sectors == disk->layout.sectors)
        return "protected by INT 13h only";
    if (disk->goal == AREA_FROZEN)
        return "protected by the drive (frozen)";
    if (disk->goal == AREA_LOCKED)
        return "protected by the drive (locked)";
    return "protected by the drive (hidden)";
}

// Print a disk's start-up line.
static void
discover_announce(const struct parties_disk_s *disk
                  , const struct claims_s *claims, u32 services)
{
    u64 whole = disk->layout.sectors, user = disk->user_sectors;
    u64 protected = whole - user + claims_count_free(claims, 0, user);
    char size[TEXT_NUMBER_SIZE];
    text_size(size, protected ?: claims->area.count, disk->layout.sector_size);
    disk_printf(disk->number, "%u service%s, %s %s", services
                , services == 1 ? "" : "s", size
                , discover_describe(disk, protected));
}

// Return the disk if it has an area at its end, or hides what may be one.
static struct parties_disk_s *
discover_area(struct record_s *record, struct drive_s *drive, u8 number)
{
    struct hpa_s hpa;
    struct parties_disk_s *disk = NULL;
    if (probe_is_silent(drive))
        return NULL;
    if (policy_open_drive(&hpa, drive, number)) {
        disk = area_new_disk(&hpa, drive, number);
        if (disk)
            policy_apply_barred(disk);
        else
            warn_noalloc();
        return disk;
    }
    if (!record_load(record, drive, &hpa, number)) {
        disk = discover_keep_disk(record, &hpa);
        if (!disk)
            disk_printf(number, "record ignored: out of memory");
    }
    if (!disk) {
        policy_restore_drive(&hpa, number);
        return NULL;
    }

    const char *volume = NULL;
    if (CONFIG_PARTIES_HPA && hpa.drive && record->table == PARTITIONS_NONE)
        volume = volume_identify(&record->medium.scan);
    u64 claimed = record->claims.end;
    if (claimed)
        claimed = MAX(claimed
                      , MIN(record->medium.scan.gpt_last, hpa.current - 1) + 1);
    policy_apply(disk, claimed, volume);
    if (CONFIG_PARTIES_GEOMETRY && record->has_geometry)
        discover_use_geometry(disk, record);
    discover_announce(disk, &record->claims, services_list(disk, record));
    return disk;
}

// Look at a disk's table, at the size that it shows.
static void
discover_table(struct record_s *record, struct drive_s *drive, u64 user_sectors)
{
    medium_open(&record->medium, drive, drive->sectors);
    medium_find_partitions(&record->medium, user_sectors, &record->partitions);
}

// Return 0 for a disk of services, unless it is known to take no drive number.
static int
discover_disk(struct record_s *record, struct drive_s *drive, u8 number, int listed)
{
    if (!edd_drive_setup(drive) || drive->sectors < 2)
        return 1;
    if (CONFIG_PARTIES_PARTITIONS) {
        discover_table(record, drive, drive->sectors);
        if (listed && service_partitions_only(&record->partitions))
            return 0;
    }
    disk_check_add(drive);
    struct parties_disk_s *disk = discover_area(record, drive, number);
    if (CONFIG_PARTIES_PARTITIONS && !probe_is_silent(drive)) {
        // The backup of a GPT lies below an area.
        if (disk && (record->partitions.gpt == GPT_COPY_NONE
                     || (CONFIG_PARTIES_LOST_TABLE && !record->partitions.table
                         && !record->partitions.gpt)))
            discover_table(record, drive, disk->layout.hpa_start);
        medium_open(&record->medium, drive, drive->sectors);
        record->number = number;
        in_partitions_adopt(record, disk);
    }
    if (probe_is_silent(drive))
        disk_printf(number, "no answer; services that were not read are not protected");
    return 1;
}

// Go through the disks in the default order, and return their number.  Those
// that have no place in it come last.
static u32
discover_disks(struct record_s *record)
{
    struct drive_s *drive, *last = NULL;
    u32 number = 0;
    while (number < DISCOVER_MAX_DISKS && (drive = boot_list_next_disk(last))) {
        record->may_boot = boot_list_may_boot(drive);
        if (discover_disk(record, drive, number, 1)) {
            last = drive;
            number++;
        } else {
            boot_list_remove_disk(drive);
            unlisted_add(drive, record->may_boot);
        }
    }
    while (number < DISCOVER_MAX_DISKS && (drive = unlisted_next(&record->may_boot)))
        discover_disk(record, drive, number++, 0);
    return number;
}

// Name each generated record that belongs to none of so many disks.
static void
discover_report_unused(u32 disks)
{
    struct romfile_s *file = NULL;
    while ((file = romfile_findprefix(RECORD_SETTING, file))) {
        char name[sizeof(file->name)];
        u32 number;
        for (number = 0; number < disks; number++) {
            snprintf(name, sizeof(name), RECORD_SETTING "%u", number);
            if (!strcmp(name, file->name))
                break;
        }
        if (number == disks)
            printf("%s: ignored, because there is no such disk\n"
                   , setting_printable(strtcpy(name, file->name, sizeof(name))));
    }
}

// With the policy off, a disk can still be checked from the menu.
static void
discover_nothing(void)
{
    struct drive_s *drive = NULL;
    if (!CONFIG_PARTIES_DISK_CHECK || !romfile_loadint(MENU_SETTING, 1))
        return;
    wait_threads();
    while ((drive = boot_list_next_disk(drive)))
        if (edd_drive_setup(drive) && drive->sectors)
            disk_check_add(drive);
}

void
parties_setup(void)
{
    PartiesPolicy = discover_policy();
    if (PartiesPolicy == POLICY_OFF) {
        discover_nothing();
        return;
    }
    wait_threads();
    reserve_setup();
    if (CONFIG_PARTIES_HPA)
        password_setup();

    struct record_s *record = malloc_tmp(sizeof(*record));
    if (!record) {
        printf("PARTIES: out of memory; no disk is protected\n");
        return;
    }
    static const char * const switches[] = { "off", "on", NULL };
    record->uses_state = (CONFIG_PARTIES_BOOT_STATE
                          && setting_choice("opt/parties/boot-state", switches, 1));
    u32 number = discover_disks(record);
    free(record);
    if (CONFIG_PARTIES_WATCHDOG && stored_state_any())
        watchdog_setup();
    if (CONFIG_PARTIES_HPA)
        password_settle(PartiesDisks && PartiesPolicy >= POLICY_LOCK);
    if (CONFIG_PARTIES_GENERATED)
        discover_report_unused(number);
}
