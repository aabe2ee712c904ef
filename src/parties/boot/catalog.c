// The services of all disks, and the choice among them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_same
#include "edd/setup/settings.h" // setting_text
#include "edd/setup/supply.h" // supply_take
#include "output.h" // printf
#include "parties/boot/catalog.h" // struct catalog_item_s
#include "parties/boot/pager.h" // PAGER_LABEL_SIZE
#include "parties/protect/reserve.h" // reserve_take

#define BOOT_SETTING        "opt/parties/boot"
#define FALLBACK_SETTING    "opt/parties/fallback"

// Kconfig leaves a text out when its option is off.
#ifndef CONFIG_PARTIES_FALLBACK_SERVICE
#define CONFIG_PARTIES_FALLBACK_SERVICE ""
#endif

#define CATALOG_MOST_KEPT 1024 // to pick from after POST

// Items come from blocks, as each SeaBIOS allocation walks all earlier ones.
#define CATALOG_BLOCK 128

// The items up to CatalogKept lie in the reserve, and the others in temporary memory.
static struct catalog_item_s *CatalogFirst, *CatalogKept, *CatalogLast;
static u32 CatalogSpare;
struct catalog_choice_s CatalogChoice, CatalogFallback;
static char CatalogFallbackName[BEER_NAME_SIZE + 2]; // until it has been looked for
void (*CatalogSearch)(void);

// The link that follows an item, or the first.
static struct catalog_item_s **
catalog_link(struct catalog_item_s *item)
{
    return item ? &item->next : &CatalogFirst;
}

// A service is wanted that may be on a disk that is still unread.
void
catalog_complete(void)
{
    void (*search)(void) = CatalogSearch;
    CatalogSearch = NULL;
    if (CONFIG_PARTIES_DEFER && search)
        search();
}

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
        : supply_take(SUPPLY_TEMPORARY, CATALOG_BLOCK * sizeof(*item)));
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
    *catalog_link(CatalogLast) = item;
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

// The services that can be picked.
u32
catalog_count(void)
{
    const struct service_s *service;
    u32 count = 0;
    catalog_for_each(service, BEER_ENTRY_BOOTABLE)
        count++;
    return count;
}

// One of those, or NULL.
const struct service_s *
catalog_nth(u32 index)
{
    const struct service_s *service;
    catalog_for_each(service, BEER_ENTRY_BOOTABLE)
        if (!index--)
            break;
    return service;
}

// Names may repeat from disk to disk.
void
catalog_label(char *dest, u32 index)
{
    const struct service_s *service = catalog_nth(index);
    snprintf(dest, PAGER_LABEL_SIZE, PartiesDisks->next ? "%s (disk %u)" : "%s"
             , service->name, service->disk->number);
}

// Choose This Boot, else a Diagnostic Service, else Reserved Area Boot Code.
void
catalog_choose_diagnostic(struct catalog_choice_s *choice)
{
    const struct service_s *service, *best = NULL;
    catalog_complete();
    catalog_for_each(service, BEER_ENTRY_BOOTABLE | BEER_ENTRY_DIAGNOSTIC)
        if (!best || (best->is_rabca && !service->is_rabca))
            best = service;
    service = catalog_next(NULL, BEER_ENTRY_BOOTABLE | BEER_ENTRY_THIS_BOOT);
    choice->service = service ?: best;
    choice->diagnostic = 1;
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

// The same on all disks: one that is unread may have a better claim to that name.
static const struct service_s *
catalog_search(const char *name)
{
    const struct service_s *service = catalog_find(name);
    if (!CatalogSearch || (service && !strcmp(service->name, name)))
        return service;
    catalog_complete();
    return catalog_find(name);
}

// Choose by a name, or say why that of 'source' is no use.
void
catalog_choose(struct catalog_choice_s *choice, const char *source, char *name)
{
    if (!name || !*name)
        return;
    choice->settled = 1;
    if (PartiesPolicy == POLICY_OFF) {
        printf("%s: ignored, because the policy is off\n", source);
        choice->settled = 0;
    } else if (text_same(name, "diagnostic")) {
        catalog_choose_diagnostic(choice);
    } else if (!(choice->service = catalog_search(name))) {
        printf(area_any_barred() ? "%s: \"%s\" needs a power cycle, if it exists\n"
               : "%s: no bootable service is named \"%s\"\n"
               , source, setting_printable(name));
    }
}

// A choice in the menu outranks the setting.
void
catalog_choose_by_settings(void)
{
    if (CONFIG_PARTIES_AUTOBOOT && !CatalogChoice.settled)
        catalog_choose(&CatalogChoice, BOOT_SETTING, setting_text(BOOT_SETTING));
    char usual[] = CONFIG_PARTIES_FALLBACK_SERVICE;
    char *name = (!CONFIG_PARTIES_FALLBACK ? ""
                  : setting_text(FALLBACK_SETTING) ?: text_trim(usual, 0));
    if (*name && CatalogSearch) {
        strtcpy(CatalogFallbackName, name, sizeof(CatalogFallbackName));
        CatalogFallback.settled = 1;
    } else {
        catalog_choose(&CatalogFallback, FALLBACK_SETTING, name);
    }
}

// The setting's fallback, which is wanted now.  Say so if it is missing.
struct catalog_choice_s
catalog_fallback(void)
{
    catalog_choose(&CatalogFallback, FALLBACK_SETTING, CatalogFallbackName);
    *CatalogFallbackName = '\0';
    if (CatalogFallback.settled && !CatalogFallback.service && !CatalogFallback.diagnostic)
        printf("The fallback service %s.\n\n"
               , area_any_barred() ? "needs a power cycle" : "was not found");
    return CatalogFallback;
}


/****************************************************************
 * Keeping services for after POST
 ****************************************************************/

// Copy the new services that may yet start to 'room', unless that is NULL.  Return the
// bytes that they take.  Beside those that were chosen, there are at 'most'.
static u32
catalog_copy(void *room, u32 most)
{
    const struct service_s *service = CatalogKept ? &CatalogKept->service : NULL;
    u32 used = 0, count = 0;
    while ((service = catalog_next(service, BEER_ENTRY_BOOTABLE))) {
        if (count++ >= most && !service->is_rabca && service != CatalogChoice.service
            && service != CatalogFallback.service)
            continue;
        u32 row_bytes = service->details ? service->details->size : 0, offset = used;
        used += sizeof(struct catalog_item_s) + row_bytes;
        if (!room)
            continue;
        struct catalog_item_s *copy = room + offset;
        *copy = (struct catalog_item_s){ *service, NULL };
        if (row_bytes)
            copy->service.details = memcpy(copy + 1, service->details, row_bytes);
        if (service == CatalogChoice.service)
            CatalogChoice.service = &copy->service;
        if (service == CatalogFallback.service)
            CatalogFallback.service = &copy->service;
        *catalog_link(CatalogKept) = copy;
        CatalogKept = copy;
    }
    return used;
}

// Move what is still needed out of temporary memory: 'all', or what was chosen.  Return
// 0, or -1 if there is none for it; then those services are gone.
int
catalog_keep(int all)
{
    u32 most = all ? CATALOG_MOST_KEPT : 0, bytes;
    while ((bytes = catalog_copy(NULL, most)) > reserve_left() && most)
        most -= DIV_ROUND_UP(most, 4);
    void *room = bytes ? reserve_take(bytes) : NULL;
    if (room)
        catalog_copy(room, most);
    *catalog_link(CatalogKept) = NULL;
    CatalogLast = CatalogKept;
    CatalogSpare = 0;
    if (!CatalogKept)
        CatalogChoice.service = CatalogFallback.service = NULL;
    return bytes && !room ? -1 : 0;
}
