// Find a service among all of a disk's, by name or by number.  What is not found has
// no area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // strtoull
#include <string.h> // strncasecmp
#include "beertool/model/layout.h" // struct service_at_s

// The first service of that name but one, and not that one's leftover either.
struct service_at_s
lookup_other(const struct layout_s *layout, const char *name
             , const struct beer_entry_s *except)
{
    layout_for_each(layout, area) {
        const struct record_s *record = &area->record;
        u32 leftover = record_leftover(record);
        for (u32 i = 0; i < record->layout.entries; i++)
            if (&record->entries[i] != except && !(i && i == leftover)
                && entry_is_named(&record->entries[i], name))
                return (struct service_at_s){ area, i };
    }
    return (struct service_at_s){ 0 };
}

// Two of that name are an error.
struct service_at_s
lookup_name(const struct layout_s *layout, const char *name)
{
    struct service_at_s first = lookup_other(layout, name, NULL);
    struct service_at_s second = (
        first.area ? lookup_other(layout, name, lookup_entry(first)) : first);
    if (second.area)
        fail(layout->disk->context, "services %u and %u of %s are both named '%s'; name"
             " one by its number, as '#%u'", lookup_number(first), lookup_number(second)
             , layout->disk->path, name, lookup_number(second));
    return first;
}

struct service_at_s
lookup_by_number(const struct layout_s *layout, u64 number)
{
    layout_for_each(layout, area) {
        u32 next = area->record.numbered_from;
        record_for_each(&area->record, i)
            if (++next == number)
                return (struct service_at_s){ area, i };
    }
    return (struct service_at_s){ 0 };
}

static struct service_at_s
lookup_numbered(const struct layout_s *layout, const char *name)
{
    char *end = "";
    u64 number = (*name != '#' ? 0
                  : strtoull(name + 1, &end, strncasecmp(name, "#0x", 3) ? 10 : 16));
    return lookup_by_number(layout, end[strspn(end, " \t\r\n")] ? 0 : number);
}

// Spell a service's number so that it is no service's name: with more zeros.
static const char *
lookup_spell_number(const struct layout_s *layout, struct service_at_s at)
{
    for (int digits = 1;; digits++) {
        char *text = context_format(layout->disk->context, "#%0*u", digits
                                    , lookup_number(at));
        if (!lookup_other(layout, text, NULL).area)
            return text;
    }
}

// By name, or as "#N" by the number that list shows.  None is an error.
struct service_at_s
lookup(const struct layout_s *layout, const char *name)
{
    const struct disk_s *disk = layout->disk;
    struct service_at_s named = lookup_name(layout, name);
    struct service_at_s numbered = lookup_numbered(layout, name);
    if (named.area && numbered.area && lookup_entry(named) != lookup_entry(numbered))
        fail(disk->context, "'%s' is the name of service %u of %s, and the number of"
             " '%s'; give '%s' for the first, or '%s' for the second", name
             , lookup_number(named), disk->path, ENTRY_NAME(lookup_entry(numbered))
             , lookup_spell_number(layout, named), lookup_spell_number(layout, numbered));
    if (!named.area && !numbered.area)
        fail(disk->context, "%s has no service '%s'; 'beertool list' shows the names"
             , disk->path, name);
    if (failed(disk->context))
        return (struct service_at_s){ 0 };
    return named.area ? named : numbered;
}

struct service_at_s
lookup_sound(const struct layout_s *layout, const char *name)
{
    struct service_at_s at = lookup(layout, name);
    if (!at.area || !at.area->record.entry_faults[at.index])
        return at;
    fail(layout->disk->context, "entry %u of %s is damaged (%s); %s", lookup_number(at)
         , layout->disk->path, faults_of_entry(at.area, at.index)
         , faults_entry_remedy(at.area, at.index));
    return (struct service_at_s){ 0 };
}

int
lookup_require_unused(const struct layout_s *layout, const char *name
                      , const struct beer_entry_s *except)
{
    struct service_at_s other = lookup_other(layout, name, except);
    if (other.area)
        fail(layout->disk->context, "the name '%s' is taken by service %u, '%s', which is"
             " already there; choose another", name, lookup_number(other)
             , ENTRY_NAME(lookup_entry(other)));
    return failed(layout->disk->context);
}
