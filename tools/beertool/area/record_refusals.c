// Say why a record is left alone, and what to do about it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/record_faults.h" // faults_stale
#include "beertool/area/record_refusals.h" // refuse_header

static void NORETURN
refuse_damaged(const struct store_s *store, enum beer_fault fault)
{
    fail("%s has a damaged record (%s); %s", store->disk.path
         , beer_fault_text(fault), faults_remedy(fault));
}

void
refuse_header(const struct store_s *store, u64 lba, enum beer_fault fault)
{
    const char *path = store->disk.path;
    if (fault != BEER_NO_RECORD)
        refuse_damaged(store, fault);
    if (lba != store->disk.sectors - 1)
        fail("%s has no record at sector %llu; 'beertool verify' searches for"
             " one", path, lba);
    fail("%s has no record; 'beertool init' makes one, 'beertool add --partition'"
         " needs none, and 'beertool verify' looks for one that was lost", path);
}

void
refuse_stranded(const struct store_s *store, u64 lba)
{
    fail("%s has no record at its end, but one is stranded at sector %llu, where"
         " the disk once ended; 'beertool move' takes it to the new end, and"
         " 'beertool list --from %llu' shows it", store->disk.path, lba, lba);
}

void
refuse_if_stale(const struct store_s *store)
{
    char text[FAULT_TEXT_SIZE];
    if (faults_stale(text, store))
        fail("%s has a stale record (%s); " FAULT_STALE_REMEDY
             , store->disk.path, text);
}

void
refuse_if_read_only(const struct store_s *store)
{
    if (record_has(&store->record, BEER_CAP_READONLY))
        fail("the record on %s is flagged read-only; 'beertool set DISK"
             " --no-read-only' lifts that", store->disk.path);
}

// A directory that is not read in full cannot be rewritten.
void
refuse_if_unreadable(const struct store_s *store)
{
    if (store->record.directory_fault)
        refuse_damaged(store, store->record.directory_fault);
}

// Only a faultless record tells for certain which sectors are free.
void
refuse_if_damaged(const struct store_s *store)
{
    const struct record_s *record = &store->record;
    u32 entry;
    enum beer_fault fault = record_first_fault(record, &entry);
    char remedy[FAULT_TEXT_SIZE];
    if (fault && entry)
        fail("%s has a damaged record (entry %u: %s); %s", store->disk.path
             , record_number(record, entry - 1), beer_fault_text(fault)
             , faults_entry_remedy(remedy, record, entry - 1));
    if (fault)
        refuse_damaged(store, fault);
}
