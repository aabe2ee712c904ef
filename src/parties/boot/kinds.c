// The kinds of service that this firmware can start.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/int13/eltorito.h" // eltorito_setup
#include "parties/boot/kinds.h" // struct kind_s

// A row has a kind's option, its set-up during POST, and its 'struct kind_s'.  SeaBIOS
// discards the code of POST, so the set-ups are split off into a table that goes with it.
#define KINDS(row)                                                              \
    row(KIND_FLOPPY, 1, NULL, kind_floppy_check, kind_floppy_load, NULL)        \
    row(KIND_CD, CONFIG_PARTIES_KIND_CD, eltorito_setup, NULL, kind_cd_load, NULL) \
    row(KIND_DISK, CONFIG_PARTIES_KIND_DISK, NULL, NULL, kind_disk_load, kind_disk_end) \
    row(KIND_LINUX, CONFIG_PARTIES_KIND_LINUX, NULL, NULL, kind_linux_load, NULL)

#define KIND_IF(option, function) ((option) ? (function) : NULL)
#define KIND_SETUP(kind, option, setup, check, load, end) [kind] = KIND_IF(option, setup),
#define KIND_ROW(kind, option, setup, check, load, end) \
    [kind] = { KIND_IF(option, check), KIND_IF(option, load), KIND_IF(option, end) },

static void (* const KindSetups[])(void) = { KINDS(KIND_SETUP) };
static const struct kind_s Kinds[] = { KINDS(KIND_ROW) };

static u32
kind_number(const struct service_s *service)
{
    return service->details ? service->details->kind : KIND_FLOPPY;
}

// Return a service's kind if the service can start; else say why not.
const struct kind_s *
kind_of(const struct service_s *service)
{
    u32 number = kind_number(service);
    if (number >= ARRAY_SIZE(Kinds) || !Kinds[number].load) {
        load_refuse("this firmware cannot start a service of kind %u", number);
        return NULL;
    }
    const struct kind_s *kind = &Kinds[number];
    return kind->check && kind->check(service) ? NULL : kind;
}

static void
kind_setup_number(u32 number)
{
    if (number < ARRAY_SIZE(KindSetups) && KindSetups[number])
        KindSetups[number]();
}

// During POST, set aside what the service will need.
void
kind_setup(const struct service_s *service)
{
    kind_setup_number(kind_number(service));
}

// The same for services that are not yet known.
void
kind_setup_all(void)
{
    u32 number;
    for (number = 0; number < ARRAY_SIZE(KindSetups); number++)
        kind_setup_number(number);
}
