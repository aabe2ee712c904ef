// Put the firmware's verdict on a record into words, with remedies.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/area/record_faults.h" // faults_visit

// For a fault of the record as a whole.
const char *
faults_remedy(enum beer_fault fault)
{
    switch (fault) {
    case BEER_BAD_GEOMETRY:
        return "'beertool set DISK --formatted-geometry C/H/S' corrects it";
    case BEER_BAD_RABCA:
        return "'beertool set DISK --rabca SECTOR' corrects it";
    default:
        return ("'beertool restore --force' puts a backup in its place, and"
                " 'beertool destroy --force' gives it up");
    }
}

// NULL if nothing of the user's reaches into the area.
const char *
faults_stale(char *dest, const struct store_s *store)
{
    if (!store_is_stale(store))
        return NULL;
    snprintf(dest, FAULT_TEXT_SIZE, "%s ends at sector %llu, but the protected"
             " area starts at %llu", store->usage.owner, store->usage.end - 1
             , store->record.layout.hpa_start);
    return dest;
}

// Visit the faults of the record as a whole.
void
faults_visit(const struct store_s *store, fault_visit_f *visit)
{
    const struct record_s *record = &store->record;
    const enum beer_fault faults[] = {
        record->directory_fault, record->geometry_fault, record->rabca_fault
    };
    for (u32 i = 0; i < ARRAY_SIZE(faults); i++)
        if (faults[i])
            visit(beer_fault_text(faults[i]), faults_remedy(faults[i]));
    char text[FAULT_TEXT_SIZE];
    if (faults_stale(text, store))
        visit(text, FAULT_STALE_REMEDY);
    if (record->layout.sectors == store->disk.sectors)
        return;
    snprintf(text, sizeof(text), "the record is stranded at sector %llu, where"
             " the firmware does not look", record->layout.sectors - 1);
    visit(text, "'beertool move' takes it to the end of the disk");
}

// Why the firmware drops the entry or will not load it, or NULL.
const char *
faults_of_entry(const struct store_s *store, u32 index)
{
    const struct record_s *record = &store->record;
    enum beer_fault fault = record->entry_faults[index];
    if (!fault && store_kind(store, index) == KIND_FLOPPY)
        fault = record_load_fault(&record->entries[index]
                                  , record->layout.sector_size);
    return fault ? beer_fault_text(fault) : NULL;
}

const char *
faults_entry_remedy(char *dest, const struct record_s *record, u32 index)
{
    if (!record->entry_faults[index] && !record->entries[index].load_address)
        return ("its kind is not on record; 'beertool set DISK NAME --rehash'"
                " tells it anew");
    if (!record->entry_faults[index])
        return "'beertool set' changes --load-sectors and --load-address";
    int leftover = index && index == record_leftover(record);
    snprintf(dest, FAULT_TEXT_SIZE, "%s\"beertool remove DISK '#%u'\" %s"
             , leftover ? "a removal was cut short, and " : ""
             , record_number(record, index)
             , leftover ? "finishes it" : "drops that entry");
    return dest;
}
