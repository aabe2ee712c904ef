// Find the protected area and the service partitions of a hard disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_size
#include "edd/setup/probe.h" // probe_is_silent
#include "parties/boot/disk_check.h" // disk_check_add
#include "parties/format/volume.h" // volume_identify
#include "parties/protect/reserve.h" // reserve_take
#include "parties/setup/discover.h" // discover_disk
#include "parties/setup/in_partitions.h" // in_partitions_adopt
#include "parties/setup/policy.h" // policy_apply
#include "parties/setup/services.h" // services_list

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

// The disk has its EDD state.  Return 0 for a disk of services, unless it is known to
// take no drive number.
int
discover_disk(struct record_s *record, struct drive_s *drive, u8 number, int listed)
{
    if (drive->sectors < 2)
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
        record->listed = listed;
        in_partitions_adopt(record, disk);
    }
    if (probe_is_silent(drive))
        disk_printf(number, "no answer; services that were not read are not protected");
    return 1;
}
