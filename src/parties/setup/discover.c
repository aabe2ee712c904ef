// Find the protected areas of all hard disks during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_size
#include "edd/setup/settings.h" // setting_choice
#include "malloc.h" // malloc_low
#include "parties/boot/catalog.h" // catalog_add
#include "parties/format/volume.h" // volume_identify
#include "parties/parties.h" // parties_setup
#include "parties/protect/password.h" // password_setup
#include "parties/setup/policy.h" // policy_apply
#include "parties/setup/record.h" // struct record_s
#include "parties/setup/unlisted.h" // unlisted_next
#include "romfile.h" // romfile_findprefix
#include "stacks.h" // wait_threads
#include "util.h" // boot_next_hd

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

// List what a service must not write by the disk's own number; return the
// length.  Sectors that a partition claims are the user's to write.
static u32
discover_list_readonly(const struct record_s *record, struct extent_s *list)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 i, count = 0;
    for (i = 0; i < layout->entries; i++) {
        const struct beer_entry_s *entry = &record->beer.entries[i];
        if (!record->faults[i] && (entry->flags & BEER_ENTRY_READONLY))
            count += claims_list_free(&record->claims, entry->start, entry->size
                                      , list ? list + count : NULL);
    }
    struct extent_s own = {
        layout->record_start, layout->sectors - layout->record_start };
    if (record->generated) {
        if (list)
            list[count] = own;
        count++;
    } else if (record->beer.header.capabilities & BEER_CAP_READONLY) {
        count += claims_list_free(&record->claims, own.start, own.count
                                  , list ? list + count : NULL);
    }
    return count;
}

// The same for a normal boot, which reaches into the area of a stale record.
static u32
discover_list_withheld(const struct record_s *record, struct extent_s *list)
{
    if (PartiesPolicy == POLICY_OPEN)
        return discover_list_readonly(record, list);
    return (record->claims.end
            ? claims_list_free(&record->claims, 0, record->layout.sectors, list)
            : 0);
}

static struct parties_disk_s *
discover_new_disk(const struct hpa_s *hpa, struct drive_s *drive, u8 number)
{
    struct parties_disk_s *disk = malloc_low(sizeof(*disk));
    if (!disk)
        return NULL;
    memset(disk, 0, sizeof(*disk));
    disk->drive_fl = drive;
    disk->hpa = *hpa;
    disk->number = number;
    disk->device_index = BEER_INDEX_DYNAMIC;

    struct parties_disk_s **link = &PartiesDisks;
    while (*link)
        link = &(*link)->next;
    return *link = disk;
}

// Keep what is needed of a record after POST.
static struct parties_disk_s *
discover_keep_disk(const struct record_s *record, const struct hpa_s *hpa)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 readonly = discover_list_readonly(record, NULL);
    u32 withheld = discover_list_withheld(record, NULL);
    u32 extents = readonly || withheld ? readonly + 1 + withheld + 1 : 0;
    u32 copy_size = (!record->generated ? 0 : layout->sector_size
                     * (u32)(layout->sectors - layout->record_start));
    struct extent_s *lists = NULL;
    if (extents && !(lists = malloc_high(extents * sizeof(*lists) + copy_size)))
        return NULL;
    struct parties_disk_s *disk = discover_new_disk(hpa, record->medium.drive
                                                    , record->number);
    if (!disk) {
        free(lists);
        return NULL;
    }

    disk->layout = *layout;
    disk->device_index = record->beer.header.device_index;
    if (lists)
        memset(lists, 0, extents * sizeof(*lists));
    if (readonly)
        discover_list_readonly(record, disk->readonly = lists);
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

// A service that a partition overlaps must not write to the user's sectors.
static int
discover_add_service(struct parties_disk_s *disk, const struct record_s *record
                     , struct beer_entry_s entry, int index)
{
    if (claims_count_free(&record->claims, entry.start, entry.size) < entry.size)
        entry.flags |= BEER_ENTRY_READONLY;
    return catalog_add(disk, &entry, index);
}

static u32
discover_add_services(struct parties_disk_s *disk, const struct record_s *record)
{
    u32 i, count = 0;
    for (i = 0; i < record->layout.entries; i++)
        if (!record->faults[i])
            count += discover_add_service(disk, record, record->beer.entries[i], i);
    if (CONFIG_PARTIES_RABCA && record->rabca.size)
        count += discover_add_service(disk, record, record->rabca, CATALOG_RABCA);
    return count;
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

static void
discover_disk(struct record_s *record, struct drive_s *drive, u8 number)
{
    if (!edd_drive_setup(drive) || drive->sectors < 2)
        return;
    struct hpa_s hpa;
    struct parties_disk_s *disk = NULL;
    if (policy_open_drive(&hpa, drive, number)) {
        disk = discover_new_disk(&hpa, drive, number);
        if (disk)
            policy_apply_barred(disk);
        else
            warn_noalloc();
        return;
    }
    if (!record_load(record, drive, &hpa, number)) {
        disk = discover_keep_disk(record, &hpa);
        if (!disk)
            disk_printf(number, "record ignored: out of memory");
    }
    if (!disk) {
        policy_restore_drive(&hpa, number);
        return;
    }

    const char *volume = NULL;
    if (CONFIG_PARTIES_HPA && hpa.drive && record->table == PARTITIONS_NONE)
        volume = volume_identify(&record->scan);
    u64 claimed = record->claims.end;
    if (claimed)
        claimed = MAX(claimed, MIN(record->scan.gpt_last, hpa.current - 1) + 1);
    policy_apply(disk, claimed, volume);
    if (CONFIG_PARTIES_GEOMETRY && record->has_geometry)
        discover_use_geometry(disk, record);
    discover_announce(disk, &record->claims, discover_add_services(disk, record));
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

void
parties_setup(void)
{
    PartiesPolicy = discover_policy();
    if (PartiesPolicy == POLICY_OFF)
        return;
    wait_threads();
    if (CONFIG_PARTIES_HPA)
        password_setup();

    struct record_s *record = malloc_tmp(sizeof(*record));
    if (!record) {
        printf("PARTIES: out of memory; no disk is protected\n");
        return;
    }
    struct drive_s *drive = NULL;
    u32 number = 0;
    while (number < DISCOVER_MAX_DISKS && (drive = boot_next_hd(drive)))
        discover_disk(record, drive, number++);
    while (number < DISCOVER_MAX_DISKS && (drive = unlisted_next()))
        discover_disk(record, drive, number++);
    free(record);
    if (CONFIG_PARTIES_HPA)
        password_settle(PartiesDisks && PartiesPolicy >= POLICY_LOCK);
    if (CONFIG_PARTIES_GENERATED)
        discover_report_unused(number);
}
