// Find the protected areas of all hard disks during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/settings.h" // setting_choice
#include "edd/text.h" // text_size
#include "malloc.h" // malloc_low
#include "parties/catalog.h" // catalog_add
#include "parties/parties.h" // parties_setup
#include "parties/password.h" // password_setup
#include "parties/policy.h" // policy_apply
#include "parties/record.h" // struct record_s
#include "parties/volume.h" // volume_identify
#include "romfile.h" // romfile_findprefix
#include "stacks.h" // wait_threads
#include "util.h" // boot_next_hd

#define DISCOVER_MAX_DISKS 255

enum parties_policy PartiesPolicy;
struct parties_disk_s *PartiesDisks;
u8 PartiesSealedDisks;

static enum parties_policy
discover_policy(void)
{
    static const char * const names[] = {
        [POLICY_OFF] = "off", [POLICY_OPEN] = "open", [POLICY_HIDE] = "hide",
        [POLICY_LOCK] = "lock", [POLICY_FREEZE] = "freeze", NULL
    };
    return setting_choice("opt/parties/policy", names
                          , (CONFIG_PARTIES_POLICY_OFF ? POLICY_OFF
                             : CONFIG_PARTIES_POLICY_OPEN ? POLICY_OPEN
                             : CONFIG_PARTIES_POLICY_LOCK ? POLICY_LOCK
                             : CONFIG_PARTIES_POLICY_FREEZE ? POLICY_FREEZE
                             : POLICY_HIDE));
}

// List what must not be written by the disk's own number; return the length.
// Sectors that a partition claims are the user's to write.
static u32
discover_list_readonly(const struct record_s *record, struct extent_s *list)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 i, count = 0;
    for (i = 0; i < layout->entries; i++) {
        const struct beer_entry_s *entry = &record->beer.entries[i];
        if (record->faults[i] || record->claimed[i]
            || !(entry->flags & BEER_ENTRY_READONLY))
            continue;
        if (list)
            list[count] = (struct extent_s){ entry->start, entry->size };
        count++;
    }
    if (record->generated
        || (!record->record_claimed
            && (record->beer.header.capabilities & BEER_CAP_READONLY))) {
        if (list)
            list[count] = (struct extent_s){
                layout->record_start, layout->sectors - layout->record_start };
        count++;
    }
    return count;
}

// Keep what is needed of a record after POST.
static struct parties_disk_s *
discover_keep_disk(const struct record_s *record)
{
    const struct beer_layout_s *layout = &record->layout;
    u32 extents = discover_list_readonly(record, NULL);
    u32 list_size = extents ? (extents + 1) * sizeof(struct extent_s) : 0;
    u32 copy_size = (!record->generated ? 0 : layout->sector_size
                     * (u32)(layout->sectors - layout->record_start));
    struct parties_disk_s *disk = malloc_low(sizeof(*disk));
    u8 *high = list_size ? malloc_high(list_size + copy_size) : NULL;
    if (!disk || (list_size && !high)) {
        free(disk);
        free(high);
        return NULL;
    }

    memset(disk, 0, sizeof(*disk));
    disk->drive_fl = record->medium.drive;
    disk->layout = *layout;
    disk->number = record->number;
    disk->device_index = record->beer.header.device_index;
    disk->stale = record->partitions_end != 0;
    if (high) {
        disk->readonly = memset(high, 0, list_size);
        discover_list_readonly(record, disk->readonly);
        if (copy_size)
            disk->generated = memcpy(high + list_size, record->bytes, copy_size);
    }

    struct parties_disk_s **link = &PartiesDisks;
    while (*link)
        link = &(*link)->next;
    return *link = disk;
}

static int
discover_add_service(struct parties_disk_s *disk, struct beer_entry_s entry
                     , int index, int claimed)
{
    if (claimed)
        entry.flags |= BEER_ENTRY_READONLY;
    return catalog_add(disk, &entry, index);
}

static u32
discover_add_services(struct parties_disk_s *disk, const struct record_s *record)
{
    u32 i, count = 0;
    for (i = 0; i < record->layout.entries; i++)
        if (!record->faults[i])
            count += discover_add_service(disk, record->beer.entries[i], i
                                          , record->claimed[i]);
    if (CONFIG_PARTIES_RABCA && record->rabca.size)
        count += discover_add_service(disk, record->rabca, CATALOG_RABCA
                                      , record->rabca_claimed);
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
    if (disk->stale) {
        // The partitions run on past the cylinders that the record counts.
        u32 size = lchs->head * lchs->sector;
        lchs->cylinder = (u32)MIN(disk->drive_fl->sectors
                                  , size * EDD_MAX_CYLINDERS) / size;
    }
}

static void
discover_disk(struct record_s *record, struct drive_s *drive, u8 number)
{
    if (!edd_drive_setup(drive) || drive->sectors < 2)
        return;
    struct hpa_s hpa;
    if (policy_open_drive(&hpa, drive, number)) {
        PartiesSealedDisks++;
        return;
    }
    struct parties_disk_s *disk = NULL;
    if (!record_load(record, drive, &hpa, number)) {
        disk = discover_keep_disk(record);
        if (!disk)
            disk_printf(number, "record ignored: out of memory");
    }
    if (!disk) {
        policy_restore_drive(&hpa, number);
        return;
    }

    disk->hpa = hpa;
    const char *volume = NULL;
    if (CONFIG_PARTIES_HPA && hpa.drive && record->table == PARTITIONS_NONE)
        volume = volume_identify(&record->scan);
    const char *protection = policy_apply(disk, volume);
    if (CONFIG_PARTIES_GEOMETRY && record->has_geometry)
        discover_use_geometry(disk, record);

    u32 count = discover_add_services(disk, record);
    char size[TEXT_NUMBER_SIZE];
    text_size(size, disk->layout.sectors - disk->layout.hpa_start
              , drive->blksize);
    disk_printf(number, "%u service%s, %s %s", count, count == 1 ? "" : "s"
                , size, protection);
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
    free(record);
    if (CONFIG_PARTIES_HPA && PartiesDisks && PartiesPolicy >= POLICY_LOCK)
        password_choose();
    if (CONFIG_PARTIES_GENERATED)
        discover_report_unused(number);
}
