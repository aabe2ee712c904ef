// Match a directory entry's name, and fill one in from the options.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdint.h> // UINT32_MAX
#include <stdio.h> // snprintf
#include "beertool/area/entry.h" // entry_find
#include "beertool/area/flags.h" // flags_apply
#include "beertool/cli/message.h" // fail
#include "beertool/contents/kind.h" // kind_name

// Names match as they do for opt/parties/boot: whatever their letter case, and
// without blanks at either end.
int
entry_is_named(const struct beer_entry_s *entry, const char *name)
{
    char wanted[4 * BEER_NAME_SIZE], *own = ENTRY_NAME(entry);
    size_t size = snprintf(wanted, sizeof(wanted), "%s", name);
    return (size < sizeof(wanted) && !details_is_claim(entry)
            && text_same(text_trim(wanted, size), text_trim(own, strlen(own))));
}

// Clause 5.3.1.1: an area is either bootable or drive B:.
void
entry_check_options(const struct options_s *options)
{
    options_exclude(options, OPT(BOOTABLE), OPT(DRIVE_B));
}

// Some options are for one kind alone.
void
entry_check_kind(u32 kind, const struct options_s *options
                 , void (*refuse)(const char *format, ...))
{
    u64 others = ((kind == KIND_FLOPPY ? 0 : OPTS_FLOPPY)
                  | (kind == KIND_LINUX ? 0 : OPTS_LINUX));
    u64 wrong = options->given & ~options->negated & others;
    if (wrong)
        refuse("--%s is for a service of kind %s, not %s"
               , options_name(__builtin_ctzll(wrong))
               , wrong & -wrong & OPTS_LINUX ? "linux" : "floppy", kind_name(kind));
}

// Every name must be one that opt/parties/boot can select.  That setting
// ignores letter case and outer spaces, and has one word of its own.
static void
entry_set_name(struct beer_entry_s *entry, const struct options_s *options)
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
}

// Change an entry that has its size, so that the firmware can still use it.
void
entry_describe(struct beer_entry_s *entry, u32 kind, u32 sector_size
               , const struct options_s *options, u64 content_sectors)
{
    if (GIVEN(options, NAME))
        entry_set_name(entry, options);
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

    enum beer_fault fault = record_load_fault(entry, sector_size);
    if (fault && kind == KIND_FLOPPY)
        fail("the firmware could not load %u sector(s) at 0x%x: %s; change"
             " --load-sectors or --load-address", entry->load_sectors
             , entry->load_address, beer_fault_text(fault));
}
