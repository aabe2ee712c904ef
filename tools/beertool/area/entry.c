// Find a directory entry by name, and fill one in from the options.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include <stdio.h> // snprintf
#include "beertool/area/entry.h" // entry_find
#include "beertool/area/flags.h" // flags_apply
#include "beertool/area/record_faults.h" // faults_entry_remedy
#include "beertool/cli/message.h" // fail
#include "beertool/cli/number.h" // number_parse

#define ENTRY_NUMBER_SIZE (BEER_NAME_SIZE + 2) // longer than any name

// Names match as they do for opt/parties/boot: whatever their letter case, and
// without blanks at either end.
static int
entry_is_named(const struct beer_entry_s *entry, const char *name)
{
    char wanted[4 * BEER_NAME_SIZE], *own = ENTRY_NAME(entry);
    size_t size = snprintf(wanted, sizeof(wanted), "%s", name);
    return (size < sizeof(wanted)
            && text_same(text_trim(wanted, size), text_trim(own, strlen(own))));
}

int
entry_find_name(const struct store_s *store, const char *name)
{
    const struct record_s *record = &store->record;
    u32 leftover = record_leftover(record);
    int found = -1;
    for (u32 i = 0; i < record->layout.entries; i++) {
        if ((i && i == leftover) || !entry_is_named(&record->entries[i], name))
            continue;
        if (found >= 0)
            fail("services %d and %u of %s are both named '%s'; name one by its"
                 " number, as '#%u'", found + 1, i + 1, store->disk.path, name
                 , i + 1);
        found = i;
    }
    return found;
}

// Spell an entry's number so that it is no service's name: with more zeros.
static const char *
entry_spell_number(char *dest, const struct store_s *store, int index)
{
    const struct record_s *record = &store->record;
    for (int digits = 1, taken = 1; taken; digits++) {
        snprintf(dest, ENTRY_NUMBER_SIZE, "#%0*d", MIN(digits, BEER_NAME_SIZE)
                 , index + 1);
        taken = 0;
        for (u32 i = 0; i < record->layout.entries; i++)
            taken |= entry_is_named(&record->entries[i], dest);
    }
    return dest;
}

// By name, or as "#N" by the number that list shows.
int
entry_find(const struct store_s *store, const char *name)
{
    u64 number;
    int named = entry_find_name(store, name), numbered = -1;
    if (*name == '#' && !number_parse(name + 1, store->record.layout.entries, &number))
        numbered = (int)number - 1;
    char first[ENTRY_NUMBER_SIZE], second[ENTRY_NUMBER_SIZE];
    if (named >= 0 && numbered >= 0 && named != numbered)
        fail("'%s' is the name of service %d of %s, and the number of '%s'; give"
             " '%s' for the first, or '%s' for the second", name, named + 1
             , store->disk.path, ENTRY_NAME(&store->record.entries[numbered])
             , entry_spell_number(first, store, named)
             , entry_spell_number(second, store, numbered));
    if (named < 0 && numbered < 0)
        fail("%s has no service '%s'; 'beertool list' shows the names"
             , store->disk.path, name);
    return MAX(named, numbered);
}

int
entry_find_sound(const struct store_s *store, const char *name)
{
    const struct record_s *record = &store->record;
    int index = entry_find(store, name);
    char remedy[FAULT_TEXT_SIZE];
    if (record->entry_faults[index])
        fail("entry %d of %s is damaged (%s); %s", index + 1, store->disk.path
             , faults_of_entry(record, index)
             , faults_entry_remedy(remedy, record, index));
    return index;
}

// Clause 5.3.1.1: an area is either bootable or drive B:.
void
entry_check_options(const struct options_s *options)
{
    options_exclude(options, OPT(BOOTABLE), OPT(DRIVE_B));
}

// Every name must be one that opt/parties/boot can select.  That setting
// ignores letter case and outer spaces, and has one word of its own.
static void
entry_set_name(struct beer_entry_s *entry, const struct record_s *record
               , const struct options_s *options)
{
    const char *name = options->texts[OPT_NAME];
    if (!*name)
        fail("the name is empty; give one of 1 to %d characters"
             , BEER_NAME_SIZE);
    options_get_text(options, OPT_NAME, entry->name, BEER_NAME_SIZE
                     , BEER_NAME_SIZE);
    if (name[0] == ' ' || name[strlen(name) - 1] == ' ')
        fail("the name '%s' starts or ends with a space; leave that out", name);
    if (text_same(name, "diagnostic"))
        fail("the name '%s' is reserved: to opt/parties/boot it means the"
             " diagnostic service; choose another", name);
    for (u32 i = 0; i < record->layout.entries; i++) {
        const struct beer_entry_s *other = &record->entries[i];
        if (other != entry && entry_is_named(other, name))
            fail("the name '%s' is taken by service %u, '%s'; choose another"
                 , name, i + 1, ENTRY_NAME(other));
    }
}

// Change an entry that has its size, so that the firmware can still use it.
void
entry_describe(struct beer_entry_s *entry, const struct record_s *record
               , const struct options_s *options, u64 content_sectors)
{
    if (GIVEN(options, NAME))
        entry_set_name(entry, record, options);
    if (options->given & ~options->negated & (OPT(BOOTABLE) | OPT(DRIVE_B)))
        entry->flags &= ~(BEER_ENTRY_BOOTABLE | BEER_ENTRY_DRIVE_B);
    entry->flags = flags_apply(entry->flags, EntryFlags, options);
    if (GIVEN(options, VENDOR_ID))
        entry->vendor = options->numbers[OPT_VENDOR_ID];
    if (GIVEN(options, LOAD_ADDRESS))
        entry->load_address = options->numbers[OPT_LOAD_ADDRESS];
    if (GIVEN(options, LOAD_SECTORS))
        entry->load_sectors = (text_same(options->texts[OPT_LOAD_SECTORS], "all")
                               ? MIN(content_sectors, UINT32_MAX)
                               : options->numbers[OPT_LOAD_SECTORS]);

    enum beer_fault fault = record_load_fault(entry, record->layout.sector_size);
    if (fault)
        fail("the firmware could not load %u sector(s) at 0x%x: %s; change"
             " --load-sectors or --load-address", entry->load_sectors
             , entry->load_address, beer_fault_text(fault));
}
