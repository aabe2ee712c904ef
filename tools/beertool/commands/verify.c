// beertool verify: name every fault of a disk's record, or of a backup.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdarg.h> // va_list
#include <stdio.h> // printf
#include "beertool/area/backup_unpack.h" // unpack_open
#include "beertool/area/boundary.h" // boundary_find_gpt
#include "beertool/area/ccm_sector.h" // ccm_sector_fault_text
#include "beertool/area/digest.h" // digest_code_differs
#include "beertool/area/entry.h" // ENTRY_NAME
#include "beertool/area/record_faults.h" // faults_visit
#include "beertool/area/record_search.h" // search_stranded
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/cli/json.h" // json_open
#include "beertool/cli/message.h" // fail
#include "beertool/commands/commands.h" // command_verify
#include "beertool/homes/lookup.h" // lookup_other
#include "beertool/homes/shift.h" // shift_is_pending
#include "beertool/homes/table_write.h" // table_is_unsettled

#define VERIFY_ANEW "'beertool backup' the services, 'beertool destroy' the" \
    " record and 'beertool restore --grow'"

static int VerifyJson;
static u32 VerifyFaults;
static u32 VerifyPartition; // whose record is being judged, or 0

static void
verify_visit(const char *fault, const char *remedy)
{
    char placed[3 * FAULT_TEXT_SIZE];
    snprintf(placed, sizeof(placed), "partition %u: %s", VerifyPartition, fault);
    fault = VerifyPartition ? placed : fault;
    VerifyFaults++;
    if (!VerifyJson) {
        printf("Fault:  %s\n        Remedy: %s\n", fault, remedy);
        return;
    }
    json_open(NULL, '{');
    json_string("fault", fault);
    json_string("remedy", remedy);
    json_close('}');
}

static void __attribute__((format(printf, 2, 3)))
verify_fault(const char *remedy, const char *format, ...)
{
    char text[2 * FAULT_TEXT_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    verify_visit(text, remedy);
}

// A GPT that covers the area invites partitions there, and its backup is
// written over the record at the next change.
static void
verify_gpt(const struct store_s *store)
{
    u64 end, start = store->record.layout.hpa_start;
    char remedy[FAULT_TEXT_SIZE];
    snprintf(remedy, sizeof(remedy), "'beertool set DISK --hpa-start %llu' makes"
             " it end there", start);
    if (store->record.layout.sectors == store->disk.sectors
        && boundary_find_gpt(&store->disk, &end) == GPT_SOUND && end != start)
        verify_fault(remedy, "the GPT ends at sector %llu, but the user area at"
                     " %llu", end - 1, start - 1);
}

static void
verify_spread(const struct store_s *store)
{
    struct signature_s volume = spread_find(store);
    u64 start = store->record.layout.hpa_start, lba;
    if (!*volume.type || store_is_stale(store))
        return;
    if (volume.least_end > start)
        verify_fault("if it is a leftover, 'wipefs' removes it; else " VERIFY_ANEW
                     , "a volume (%s) reaches sector %llu, but the protected area"
                     " starts at %llu", volume.type, volume.least_end - 1, start);
    else if ((lba = spread_find_data(store)))
        verify_fault("unless that is left from a service, " VERIFY_ANEW
                     , "a volume (%s) may have grown over the protected area,"
                     " whose free sector %llu holds data", volume.type, lba);
}

static void
verify_sector_size(const struct store_s *store)
{
    if (store->usage.table_sector_size && !store->disk.is_device)
        verify_fault(VERIFY_ANEW, "the record is for sectors of %u bytes, but the"
                     " partitions are laid out in sectors of %u"
                     , store->disk.sector_size, store->usage.table_sector_size);
}

static void
verify_digests(const struct store_s *store)
{
    const struct record_s *record = &store->record;
    const char *accept = ("if the change was meant, 'beertool set DISK NAME --rehash'"
                          " accepts it; else remove the service, and add it again");
    if (store->details.fault == DETAILS_NEWER)
        verify_fault("use a newer beertool", "the digests are in a newer format");
    else if (store->details.fault)
        verify_fault("'beertool set DISK NAME --rehash' accepts each service as it is"
                     " now", "the digests are damaged");
    for (u32 i = 0; i < record->layout.entries; i++) {
        const struct beer_entry_s *entry = &record->entries[i];
        const struct details_row_s *row = store_row(store, i);
        struct body_s body = digest_body(&store->disk, entry);
        if (row && beer_entry_offers(entry, BEER_ENTRY_BOOTABLE)
            && digest_code_differs(row, body))
            verify_fault(accept, "entry %u, '%s': its boot code does not match its digest"
                         , record_number(record, i), ENTRY_NAME(entry));
        else if (row && digest_is_fixed(row, entry) && digest_whole_differs(row, body))
            verify_fault(accept
                         , "entry %u, '%s': it is read-only, but its contents do not"
                         " match their digest", record_number(record, i)
                         , ENTRY_NAME(entry));
    }
}

static void
verify_record(const struct store_s *store)
{
    const struct record_s *record = &store->record;
    faults_visit(store, verify_visit);
    for (u32 i = 0; i < record->layout.entries; i++) {
        const char *fault = faults_of_entry(store, i);
        char remedy[FAULT_TEXT_SIZE];
        if (fault)
            verify_fault(faults_entry_remedy(remedy, record, i)
                         , "entry %u, '%s': %s", record_number(record, i)
                         , ENTRY_NAME(&record->entries[i]), fault);
    }
    verify_digests(store);
    if (store_is_partition(store))
        return;
    verify_gpt(store);
    verify_spread(store);
    verify_sector_size(store);
}

// There is no record at the end.  Say what became of it, if that can be told.
static void
verify_missing(struct store_s *store, int has_partitions)
{
    const struct disk_s *disk = &store->disk;
    const struct gpt_header_s *last = (const void *)store->record.bytes;
    int ends_in_gpt = last->signature == GPT_SIGNATURE;
    const char *way_back = ("'beertool restore' brings the services back from a"
                            " backup; make no partition in the space that was"
                            " gained");
    struct traces_s traces = search_stranded(store, has_partitions ? SEARCH_QUICK
                                             : SEARCH_ALL);
    u64 header = traces.header ?: search_under_volume(store);
    if (header && !store_read(store, header))
        verify_record(store);
    else if (has_partitions)
        return;
    else if (ends_in_gpt && traces.old_gpt)
        verify_fault(way_back, "no record: the backup GPT was moved from sector"
                     " %llu to the last sector, as partitioning tools do to"
                     " \"fix\" it, and a record there was overwritten"
                     , traces.old_gpt);
    else if (ends_in_gpt)
        verify_fault(way_back, "no record: the last sector holds the backup GPT;"
                     " if the disk had a record, a partitioning tool overwrote it"
                     " to \"fix\" the GPT");
    else
        verify_fault("'beertool init' makes one; --from names one that a"
                     " partition has grown over", "no record: no BEER signature"
                     " in sector %llu", disk->sectors - 1);
}

// Return how many partitions hold a record that the firmware does not find.
static u32
verify_partitions(struct homes_s *homes)
{
    static struct store_s home;
    const struct service_partitions_s *found = &homes->whole.partitions;
    u32 lost = 0;
    for (u32 i = 0; i < found->count; i++) {
        VerifyPartition = found->list[i].number;
        u64 stranded = homes_find_stranded(homes, i, &home);
        lost += stranded != 0;
        if (stranded)
            verify_fault("'beertool move' takes it to the end", "the record is stranded"
                         " at its sector %llu, where the partition once ended", stranded);
        else if (homes->trouble[i])
            verify_fault(found->list[i].fault ? "correct the partition table"
                         : "delete the partition, and add or restore its services"
                         , "%s", homes->trouble[i]);
    }
    VerifyPartition = 0;
    if (found->excess)
        verify_fault("remove some", "only %d service partitions are read"
                     , SERVICE_PARTITIONS_MAX);
    if (found->count && found->gpt == GPT_COPY_BACKUP)
        verify_fault("gdisk repairs it", "the main GPT is damaged");
    if (table_is_unsettled(&homes->whole.disk) || shift_is_pending(&homes->whole.disk))
        verify_fault("run that command again, or 'beertool move'", "a change to the"
                     " partitions was cut short");
    return lost;
}

// A partition that was copied brings its names along.
static void
verify_names(const struct homes_s *homes, const struct store_s *home)
{
    for (u32 i = 0; i < home->record.layout.entries; i++) {
        const struct beer_entry_s *entry = &home->record.entries[i];
        struct service_at_s first = lookup_other(homes, ENTRY_NAME(entry), NULL);
        if (first.home && first.home != home && !details_is_claim(entry))
            verify_fault("\"beertool set DISK '#N' --name NAME\" renames one"
                         , "entry %u has the name of entry %u, '%s'"
                         , record_number(&home->record, i), lookup_number(first)
                         , ENTRY_NAME(entry));
    }
}

static void
verify_ccm(const struct disk_s *disk)
{
    union ccm_sector_u sector;
    enum ccm_fault fault = ccm_sector_read(disk, &sector);
    if (fault && fault != CCM_ABSENT)
        verify_fault("'beertool ccm' rewrites or clears it", "CCM sector: %s"
                     , ccm_sector_fault_text(fault));
}

static void
verify_begin(void)
{
    if (VerifyJson) {
        json_open(NULL, '{');
        json_open("faults", '[');
    }
}

static void
verify_end(u32 count, const char *path)
{
    if (VerifyJson) {
        json_close(']');
        json_close('}');
    } else if (!VerifyFaults) {
        printf("No faults; %u service%s.\n", count, count == 1 ? "" : "s");
    }
    fflush(stdout);
    if (VerifyFaults)
        fail("%s has %u fault%s", path, VerifyFaults, VerifyFaults == 1 ? "" : "s");
}

void
command_verify(const struct options_s *options)
{
    static struct homes_s homes;
    static struct backup_s backup;
    const char *path = options->operands[0];
    VerifyJson = GIVEN(options, JSON);
    if (!GIVEN(options, FORMAT) && unpack_is_backup(path)) {
        unpack_open(&backup, path);
        verify_begin();
        verify_end(record_services(&backup.record), path);
        return;
    }

    homes_open_disk(&homes.whole.disk, options, DISK_READ);
    homes_read(&homes, options);
    verify_begin();
    homes_for_each(&homes, home) {
        VerifyPartition = home->disk.partition;
        verify_record(home);
        verify_names(&homes, home);
    }
    VerifyPartition = 0;
    int has_partitions = homes_has_partitions(&homes);
    if (!GIVEN(options, FROM) || homes.troubled)
        has_partitions |= verify_partitions(&homes) != 0;
    if (homes.fault == BEER_NO_RECORD && !GIVEN(options, FROM))
        verify_missing(&homes.whole, has_partitions);
    else if (homes.fault && !(GIVEN(options, FROM) && has_partitions))
        verify_fault(faults_remedy(homes.fault), "header: %s"
                     , beer_fault_text(homes.fault));
    verify_ccm(&homes.whole.disk);
    verify_end(homes_services(&homes), path);
}
