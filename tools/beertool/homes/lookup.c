// Find a service among all of a disk's, by name or by number.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // snprintf
#include "beertool/area/entry.h" // entry_is_named
#include "beertool/area/record_faults.h" // faults_entry_remedy
#include "beertool/cli/message.h" // fail
#include "beertool/cli/number.h" // number_parse
#include "beertool/homes/lookup.h" // lookup

#define LOOKUP_NUMBER_SIZE (BEER_NAME_SIZE + 2) // longer than any name

// The first service of that name but one, and not that one's leftover either.
struct service_at_s
lookup_other(const struct homes_s *homes, const char *name
             , const struct beer_entry_s *except)
{
    homes_for_each(homes, home) {
        const struct record_s *record = &home->record;
        u32 leftover = record_leftover(record);
        for (u32 i = 0; i < record->layout.entries; i++)
            if (&record->entries[i] != except && !(i && i == leftover)
                && entry_is_named(&record->entries[i], name))
                return (struct service_at_s){ home, i };
    }
    return (struct service_at_s){ 0 };
}

// Its home is NULL if there is none.
struct service_at_s
lookup_name(const struct homes_s *homes, const char *name)
{
    struct service_at_s first = lookup_other(homes, name, NULL);
    if (!first.home)
        return first;
    struct service_at_s second = lookup_other(homes, name, lookup_entry(first));
    if (second.home)
        fail("services %u and %u of %s are both named '%s'; name one by its"
             " number, as '#%u'", lookup_number(first), lookup_number(second)
             , homes->whole.disk.path, name, lookup_number(second));
    return first;
}

static struct service_at_s
lookup_numbered(const struct homes_s *homes, const char *name)
{
    u64 number;
    if (*name != '#' || number_parse(name + 1, homes_services(homes), &number))
        return (struct service_at_s){ 0 };
    homes_for_each(homes, home) {
        const struct record_s *record = &home->record;
        u64 index = number - 1 - record->numbered_from;
        int claim = record_claim(record);
        if (index < record_services(record))
            return (struct service_at_s){
                home, index + (claim >= 0 && index >= (u32)claim) };
    }
    return (struct service_at_s){ 0 };
}

// Spell a service's number so that it is no service's name: with more zeros.
static const char *
lookup_spell_number(char *dest, const struct homes_s *homes, struct service_at_s at)
{
    int digits = 1;
    do
        snprintf(dest, LOOKUP_NUMBER_SIZE, "#%0*u", MIN(digits, BEER_NAME_SIZE)
                 , lookup_number(at));
    while (digits++ < BEER_NAME_SIZE && lookup_other(homes, dest, NULL).home);
    return dest;
}

// By name, or as "#N" by the number that list shows.
struct service_at_s
lookup(const struct homes_s *homes, const char *name)
{
    const char *path = homes->whole.disk.path;
    struct service_at_s named = lookup_name(homes, name);
    struct service_at_s numbered = lookup_numbered(homes, name);
    char first[LOOKUP_NUMBER_SIZE], second[LOOKUP_NUMBER_SIZE];
    if (named.home && numbered.home && lookup_entry(named) != lookup_entry(numbered))
        fail("'%s' is the name of service %u of %s, and the number of '%s'; give"
             " '%s' for the first, or '%s' for the second", name, lookup_number(named)
             , path, ENTRY_NAME(lookup_entry(numbered))
             , lookup_spell_number(first, homes, named)
             , lookup_spell_number(second, homes, numbered));
    if (!named.home && !numbered.home)
        fail("%s has no service '%s'; 'beertool list' shows the names", path, name);
    return named.home ? named : numbered;
}

struct service_at_s
lookup_sound(const struct homes_s *homes, const char *name)
{
    struct service_at_s at = lookup(homes, name);
    const struct record_s *record = &at.home->record;
    char remedy[FAULT_TEXT_SIZE];
    if (record->entry_faults[at.index])
        fail("entry %u of %s is damaged (%s); %s", lookup_number(at)
             , homes->whole.disk.path, faults_of_entry(at.home, at.index)
             , faults_entry_remedy(remedy, record, at.index));
    return at;
}

void
lookup_require_unused(const struct homes_s *homes, const char *name
                      , const struct beer_entry_s *except)
{
    struct service_at_s other = lookup_other(homes, name, except);
    if (other.home)
        fail("the name '%s' is taken by service %u, '%s', which is already there;"
             " choose another", name, lookup_number(other)
             , ENTRY_NAME(lookup_entry(other)));
}
