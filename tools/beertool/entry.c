// Fill in a directory entry from the options, so that the firmware can use it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include "entry.h" // entry_set_name
#include "message.h" // fail

// Every name must be one that opt/parties/boot can select.  That setting
// ignores letter case and outer spaces, and has one word of its own.
static void
entry_check_name(const char *name)
{
    size_t size = strlen(name);
    if (!size)
        fail("the name is empty; give one of 1 to %d characters"
             , BEER_NAME_SIZE);
    for (size_t i = 0; i < size; i++)
        if ((u8)name[i] < ' ' || (u8)name[i] > '~')
            fail("byte %zu of the name is 0x%02x; use only printable ASCII"
                 , i + 1, (u8)name[i]);
    if (size > BEER_NAME_SIZE)
        fail("the name is too long, with %zu characters; use at most %d"
             , size, BEER_NAME_SIZE);
    if (name[0] == ' ' || name[size - 1] == ' ')
        fail("the name '%s' starts or ends with a space; leave that out", name);
    if (text_same(name, "diagnostic"))
        fail("the name '%s' is reserved: to opt/parties/boot it means the"
             " diagnostic service; choose another", name);
}

void
entry_set_name(struct beer_entry_s *entry, const struct record_s *record
               , const char *name)
{
    entry_check_name(name);
    for (u32 i = 0; i < record->layout.entries; i++) {
        char other[BEER_NAME_SIZE + 1];
        beer_printable_name(other, record->entries[i].name, BEER_NAME_SIZE);
        if (text_same(name, other))
            fail("the name '%s' is taken by service %u, '%s'; choose another"
                 , name, i + 1, other);
    }
    memset(entry->name, 0, sizeof(entry->name));
    memcpy(entry->name, name, strlen(name));
}

// Clause 5.3.1.1: an area is either bootable or drive B:.
void
entry_set_flags(struct beer_entry_s *entry, const struct options_s *options)
{
    const u8 exclusive = BEER_ENTRY_BOOTABLE | BEER_ENTRY_DRIVE_B;
    if ((options->flags_on & exclusive) == exclusive)
        fail_usage("--bootable and --drive-b exclude each other");
    if (options->flags_on & exclusive)
        entry->flags &= ~exclusive;
    entry->flags = (entry->flags | options->flags_on) & ~options->flags_off;
}

// Why the firmware would offer this service and then refuse to load it.
enum beer_fault
entry_load_fault(const struct beer_entry_s *entry, u32 sector_size)
{
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        return BEER_OK;
    return beer_check_load(entry, sector_size, BEER_LOAD_MAX);
}

// Set what is loaded where.  The entry has its flags and its size.
void
entry_set_load(struct beer_entry_s *entry, const struct options_s *options
               , u64 content_sectors, u32 sector_size)
{
    if (options->load_all)
        entry->load_sectors = MIN(content_sectors, UINT32_MAX);
    else if (options->given & OPT(LOAD_SECTORS))
        entry->load_sectors = options->load_sectors;
    if (options->given & OPT(LOAD_ADDRESS))
        entry->load_address = options->load_address;
    enum beer_fault fault = entry_load_fault(entry, sector_size);
    if (fault)
        fail("the firmware could not load %u sector(s) at 0x%x: %s; change"
             " --load-sectors or --load-address", entry->load_sectors
             , entry->load_address, beer_fault_text(fault));
}
