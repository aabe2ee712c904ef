// The services of all disks, and the choice among them.  POST only.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_same
#include "edd/setup/settings.h" // setting_text
#include "malloc.h" // malloc_tmp
#include "output.h" // printf
#include "parties/boot/catalog.h" // struct catalog_item_s

#define BOOT_SETTING "opt/parties/boot"

// Items come from blocks, as each SeaBIOS allocation walks all earlier ones.
#define CATALOG_BLOCK 128

static struct catalog_item_s *CatalogFirst VARVERIFY32INIT;
static struct catalog_item_s *CatalogLast VARVERIFY32INIT;
static u32 CatalogSpare;
struct catalog_choice_s CatalogChoice VARVERIFY32INIT;

// Name a service, and append it if the user can do anything with it; return 1 if
// so.
int
catalog_add(const struct service_s *found, int index)
{
    const struct beer_entry_s *entry = &found->entry;
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE)
        && !beer_entry_offers(entry, BEER_ENTRY_DRIVE_B))
        return 0;
    struct catalog_item_s *item = (
        CatalogSpare ? CatalogLast + 1
        : malloc_tmp(CATALOG_BLOCK * sizeof(*item)));
    if (!item) {
        warn_noalloc();
        return 0;
    }
    CatalogSpare = (CatalogSpare ?: CATALOG_BLOCK) - 1;

    struct service_s *service = &item->service;
    *service = *found;
    service->is_rabca = index == CATALOG_RABCA;
    char name[sizeof(service->name)];
    beer_printable_name(name, entry->name, sizeof(entry->name));
    strtcpy(service->name, text_trim(name, 0), sizeof(service->name));
    if (!service->name[0])
        snprintf(service->name, sizeof(service->name), "Service %d", index + 1);

    item->next = NULL;
    *(CatalogLast ? &CatalogLast->next : &CatalogFirst) = item;
    CatalogLast = item;
    return 1;
}

const struct service_s *
catalog_next(const struct service_s *prev, u8 flags)
{
    const struct catalog_item_s *item = CatalogFirst;
    if (prev)
        item = container_of(prev, struct catalog_item_s, service)->next;
    for (; item; item = item->next)
        if (beer_entry_offers(&item->service.entry, flags))
            return &item->service;
    return NULL;
}

// Choose This Boot, else a Diagnostic Service, else Reserved Area Boot Code.
void
catalog_choose_diagnostic(void)
{
    const struct service_s *service, *best = NULL;
    catalog_for_each(service, BEER_ENTRY_BOOTABLE | BEER_ENTRY_DIAGNOSTIC)
        if (!best || (best->is_rabca && !service->is_rabca))
            best = service;
    service = catalog_next(NULL, BEER_ENTRY_BOOTABLE | BEER_ENTRY_THIS_BOOT);
    CatalogChoice.service = service ?: best;
    CatalogChoice.diagnostic = 1;
}

// Letter case only decides between names that differ in nothing else.
static const struct service_s *
catalog_find(const char *name)
{
    const struct service_s *service, *similar = NULL;
    catalog_for_each(service, BEER_ENTRY_BOOTABLE) {
        if (!strcmp(service->name, name))
            return service;
        if (!similar && text_same(service->name, name))
            similar = service;
    }
    return similar;
}

void
catalog_choose_by_setting(void)
{
    char *name = setting_text(BOOT_SETTING);
    if (!name)
        return;
    if (PartiesPolicy == POLICY_OFF) {
        printf(BOOT_SETTING ": ignored, because the policy is off\n");
    } else if (text_same(name, "diagnostic")) {
        catalog_choose_diagnostic();
    } else {
        CatalogChoice.service = catalog_find(name);
        if (CatalogChoice.service)
            return;
        if (area_any_barred())
            printf(BOOT_SETTING ": \"%s\" needs a power cycle, if it exists\n"
                   , setting_printable(name));
        else
            printf(BOOT_SETTING ": no bootable service is named \"%s\"\n"
                   , setting_printable(name));
    }
}
