// Put services into new service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // INT64_MAX
#include <sys/statvfs.h> // fstatvfs
#include "beertool/area/claim_area.h" // claim_begin_record
#include "beertool/area/details_store.h" // struct draft_s
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/free_space.h" // SPACE_LEAD_BYTES
#include "beertool/cli/message.h" // fail
#include "beertool/disk/copy.h" // copy_is_blank
#include "beertool/disk/device.h" // device_reread_table
#include "beertool/disk/qemu.h" // qemu_unfinished_growth
#include "beertool/disk/window.h" // window_open
#include "beertool/homes/lodge.h" // struct party_s
#include "beertool/homes/place.h" // place_find
#include "beertool/homes/table_write.h" // table_commit

// For the record.  RAID metadata is looked for there, so no service lies in it.
#define LODGE_TAIL_BYTES    (128*1024)
#define LODGE_SHARED_NAME   "Services"

// A new partition.  An ISO has one to itself, and all other tenants share one.
static struct lodging_s {
    struct extent_s run;
    u64 lead, filled;   // where its services start and end, from its own start
    u32 details_bytes;
    u32 tenants;
    const struct tenant_s *first;
} Lodgings[SERVICE_PARTITIONS_MAX];
static u32 LodgingCount;

static struct table_s Table;
static struct draft_s Draft;

// Enlarging a qcow2 takes two steps.  Take back a first one that had no second.
void
lodge_forget_growth(struct disk_s *disk)
{
    static struct usage_s usage;
    u64 added = qemu_unfinished_growth(disk), before = disk->bytes - added;
    if (!added || disk->dry_run || !copy_is_blank(disk, before, added)
        || disk->ops->resize_obstacle(disk, before))
        return;
    usage_scan(&usage, disk, disk->sectors);
    if (usage.end <= before / disk->sector_size)
        disk_resize(disk, before / disk->sector_size, NULL);
    qemu_forget_growth(disk);
}

static u64
lodge_details_sectors(const struct lodging_s *lodging, u32 sector_size)
{
    Draft.table.size = lodging->details_bytes;
    return draft_sectors(&Draft, sector_size);
}

// Give each tenant its lodging, by index for now, and its start in that.  Return
// the sectors of all.
static u64
lodge_divide(struct party_s *party, const struct disk_s *disk)
{
    u32 size = disk->sector_size;
    struct lodging_s *shared = NULL;
    for (u32 i = 0; i < party->count; i++) {
        struct tenant_s *tenant = &party->tenants[i];
        int is_iso = tenant->row && tenant->row->kind == KIND_CD;
        struct lodging_s *lodging = is_iso ? NULL : shared;
        if (!lodging && LodgingCount == SERVICE_PARTITIONS_MAX)
            fail("the services need more than %d partitions", SERVICE_PARTITIONS_MAX);
        if (!lodging) {
            u64 lead = is_iso ? 0 : SPACE_LEAD_BYTES / size;
            lodging = &Lodgings[LodgingCount++];
            *lodging = (struct lodging_s){
                .lead = lead, .filled = lead, .first = tenant,
                .details_bytes = sizeof(struct details_s),
            };
        }
        shared = is_iso ? shared : lodging;
        tenant->partition = lodging - Lodgings;
        tenant->entry.start = lodging->filled;
        lodging->filled = disk_round_length(disk, lodging->filled + tenant->entry.size);
        lodging->details_bytes += (tenant->row ? tenant->row->size
                                   : sizeof(*tenant->row) + 1);
        if (++lodging->tenants == BEER_MAX_ENTRIES
            || lodging->details_bytes > DETAILS_MAX_BYTES
            || lodging->filled > ((u64)INT64_MAX / DISK_MAX_SECTOR
                                  / SERVICE_PARTITIONS_MAX))
            fail("the services are too many or too large for a partition");
    }
    u64 total = 0;
    for (struct lodging_s *lodging = Lodgings; lodging < &Lodgings[LodgingCount]
         ; lodging++) {
        lodging->run.start = total;
        lodging->run.count = table_align(disk, lodging->filled + LODGE_TAIL_BYTES / size
                                         + lodge_details_sectors(lodging, size));
        total += lodging->run.count;
    }
    return total;
}

// A disk of services keeps an empty partition only while it has no other.
static int
lodge_gives_up(const struct homes_s *homes, const struct store_s *home
               , const struct party_s *party)
{
    return (home->disk.whole
            && (party->replaces
                || (homes_is_disk_of_services(homes)
                    && record_has(&home->record, BEER_CAP_DIRECTORY)
                    && !home->record.directory_fault
                    && !record_services(&home->record))));
}

static void
lodge_require_slots(const struct homes_s *homes, const struct party_s *party)
{
    const char *path = homes->whole.disk.path;
    u32 free = 0, leaving = 0;
    for (int slot = -1; (slot = table_find_free(&Table, slot + 1)) >= 0;)
        free++;
    homes_for_each(homes, home)
        leaving += lodge_gives_up(homes, home, party);
    if (free + leaving < LodgingCount)
        fail("the table of %s has %u free slot%s, and this needs %u; delete a"
             " partition%s", path, free + leaving, free + leaving == 1 ? "" : "s"
             , LodgingCount, Table.kind == PARTITIONS_MBR ? ", convert the MBR with"
             " gdisk, or use a disk of services" : ", or use a disk of services");
    if (homes->whole.partitions.count - leaving + LodgingCount > SERVICE_PARTITIONS_MAX)
        fail("%s would have more than %d service partitions, the most that the"
             " firmware reads; remove one", path, SERVICE_PARTITIONS_MAX);
}

// A move takes itself back if the host fills up, but is not undone for a service.
static void
lodge_require_host_space(const struct disk_s *disk, u64 bytes)
{
    struct statvfs host;
    if (!fstatvfs(disk->fd, &host) && host.f_blocks
        && bytes / host.f_frsize > host.f_bfree)
        fail("the file system of %s has %s free, and the service may take %s; make"
             " room there, or give --force", disk->path
             , SIZE_TEXT(host.f_bfree, host.f_frsize)
             , SIZE_TEXT(DIV_ROUND_UP(bytes, DISK_MIN_SECTOR), DISK_MIN_SECTOR));
}

static void
lodge_make_room(struct place_s *place, struct disk_s *disk)
{
    const struct shift_s *shift = &place->shift;
    u32 size = disk->sector_size;
    u64 before = disk->sectors;
    if (place->grows)
        shift_grow(disk, place->end);
    if (shift->distance)
        shift_run(&place->shift, &Table);
    if (place->grows || shift->distance)
        report(disk->dry_run, "Enlarged", "enlarge", "the image by %s."
               , SIZE_TEXT(place->end + shift->area - before, size));
    if (shift->partition)
        report(disk->dry_run, "Moved", "move", "partition %u (%s) from sector %llu to"
               " %llu, so that it stays last and can grow.", shift->partition
               , SIZE_TEXT(shift->count, size), shift->start
               , shift->start + shift->distance);
    if (shift->area)
        report(disk->dry_run, "Moved", "move", "the protected area to the new end.");
}

static struct store_s *
lodge_begin_record(struct disk_s *disk, const struct lodging_s *lodging)
{
    static struct store_s store;
    window_open(&store.disk, disk, lodging->run, 0);
    claim_begin_record(&store.record, lodging->lead, lodging->run.count
                       , disk->sector_size);
    return &store;
}

// The tenants' areas are filled.  Clear the rest, and write the record.
static void
lodge_write_record(const struct party_s *party, struct disk_s *whole, u32 index)
{
    const struct lodging_s *lodging = &Lodgings[index];
    struct store_s *store = lodge_begin_record(whole, lodging);
    struct disk_s *disk = &store->disk;
    u32 size = disk->sector_size;
    u64 count = lodge_details_sectors(lodging, size), clear = 0;
    draft_begin(&Draft);
    for (u32 i = 0; i < party->count; i++) {
        const struct tenant_s *tenant = &party->tenants[i];
        struct beer_entry_s entry = tenant->entry;
        if (tenant->partition != index)
            continue;
        entry.start -= lodging->run.start;
        disk_zero(disk, clear * size, (entry.start - clear) * size);
        clear = entry.start + entry.size;
        record_append(&store->record, entry);
        union row_u fresh;
        if (!tenant->row) {
            digest_begin_row(&fresh, &entry, size, entry.size * size);
            digest_take_code(&fresh.row, digest_body(disk, &entry), &entry, size);
            digest_take_whole(&fresh.row, digest_body(disk, &entry), &entry);
        }
        draft_add(&Draft, tenant->row ?: &fresh.row);
    }
    disk_zero(disk, clear * size, (disk->sectors - 1 - clear) * size);
    Draft.place = (struct extent_s){
        disk->sectors - LODGE_TAIL_BYTES / size - count, count };
    draft_write_copies(&Draft, disk, 0);
    record_append(&store->record, draft_claim(&Draft));
    store_commit(store, 0);
}

// Clear a partition that the table no longer names.
void
lodge_wipe(struct store_s *home)
{
    disk_clear_sector(&home->disk, home->disk.sectors - 1);
    disk_discard(&home->disk, 0, home->disk.bytes);
}

// One write to the table makes all the new partitions appear.
static void
lodge_list(struct homes_s *homes, struct party_s *party, u64 end)
{
    u32 slots[SERVICE_PARTITIONS_MAX] = { 0 };
    homes_for_each(homes, home)
        if (lodge_gives_up(homes, home, party))
            table_drop(&Table, home->disk.partition - 1);
    for (u32 i = 0; i < LodgingCount; i++) {
        const struct lodging_s *lodging = &Lodgings[i];
        slots[i] = table_find_free(&Table, 0);
        table_add(&Table, slots[i], lodging->run, lodging->tenants == 1
                  ? ENTRY_NAME(&lodging->first->entry) : LODGE_SHARED_NAME);
    }
    for (u32 i = 0; i < party->count; i++)
        party->tenants[i].partition = slots[party->tenants[i].partition] + 1;
    disk_flush(Table.disk);
    undo_on_failure(NULL);
    table_commit(&Table, end);
    homes_for_each(homes, home)
        if (lodge_gives_up(homes, home, party))
            lodge_wipe(home);
    device_reread_table(Table.disk);
}

// The party has at least one tenant.
void
lodge(struct homes_s *homes, struct party_s *party, const struct options_s *options)
{
    struct disk_s *disk = &homes->whole.disk;
    const char *obstacle = table_load(&Table, disk);
    if (obstacle)
        fail("%s %s", disk->path, obstacle);
    if (Table.kind == PARTITIONS_MBR && homes->whole.usage.volume)
        fail("%s holds a volume (%s), and no partition table; 'beertool init' puts an"
             " area at its end", disk->path, homes->whole.usage.volume);
    u64 total = lodge_divide(party, disk);
    lodge_require_slots(homes, party);
    struct place_s place = place_find(homes, &Table, total, options);
    if ((place.grows || place.shift.distance) && !GIVEN(options, FORCE))
        lodge_require_host_space(disk, party->bytes);

    // Nothing has been written so far, and nothing is refused from here on.
    lodge_make_room(&place, disk);
    for (u32 i = 0; i < LodgingCount; i++)
        Lodgings[i].run.start += place.run.start;
    for (u32 i = 0; i < party->count; i++)
        party->tenants[i].entry.start += Lodgings[party->tenants[i].partition].run.start;
    if (!disk->dry_run) {
        store_commit_header(lodge_begin_record(disk, &Lodgings[LodgingCount - 1]));
        party->fill(party, disk);
        for (u32 i = 0; i < LodgingCount; i++)
            lodge_write_record(party, disk, i);
    }
    lodge_list(homes, party, place.end);
    if (place.hemmed)
        note("the service partition lies behind partition %u%s%s, and blocks its"
             " growth from there on.", place.hemmed, place.obstacle ? ", which " : ""
             , place.obstacle ?: "");
    if (Table.kind == PARTITIONS_GPT && !homes->whole.usage.count)
        note("with no other partition this is a disk of services, which gets no"
             " drive number.");
}

// Make a blank disk of at least three grains a disk of services.  One empty
// partition tells it from any other disk with an empty GPT.
void
lodge_found_disk(struct disk_s *disk)
{
    u64 grain = table_grain(disk);
    struct lodging_s lodging = { .run = { grain, grain }, .lead = grain - 1 };
    store_commit_header(lodge_begin_record(disk, &lodging));
    table_begin_gpt(&Table, disk);
    table_add(&Table, 0, lodging.run, LODGE_SHARED_NAME);
    table_commit(&Table, disk->sectors);
    device_reread_table(disk);
}
