// Services in the boot menu.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "output.h" // printf
#include "parties/boot/catalog.h" // catalog_for_each
#include "parties/parties.h" // parties_menu_setup
#include "util.h" // boot_add_service

#define MENU_NAMED  8   // services in SeaBIOS's own menu
#define MENU_LINES  20  // entries that it can show without scrolling
#define MENU_PAGE   9   // services on a page of ours: one digit each

#define KEY_ESC 0x01    // scan code

// Items that are no service.
#define ITEM_MORE       ((void*)1)
#define ITEM_DIAGNOSTIC ((void*)2)

#define menu_for_each(service) catalog_for_each(service, BEER_ENTRY_BOOTABLE)

// Names may repeat from disk to disk.
static char *
menu_label(char *label, const struct service_s *service)
{
    snprintf(label, MAXDESCSIZE, PartiesDisks->next ? "%s (disk %u)" : "%s"
             , service->name, service->disk->number);
    return label;
}

static int
menu_count(void)
{
    const struct service_s *service;
    int count = 0;
    menu_for_each(service)
        count++;
    return count;
}

// Add our entries below the devices, and no more than leave those on screen.
void
parties_menu_setup(void)
{
    if (!CONFIG_PARTIES_MENU || !PartiesDisks)
        return;
    int count = menu_count(), room = MENU_LINES - boot_entry_count() - 1;
    int named = MIN(count, MENU_NAMED), left;
    if (named + (named < count) > room)
        named = MAX(room - 1, 0);

    const struct service_s *service = catalog_next(NULL, BEER_ENTRY_BOOTABLE);
    for (left = named; left; left--) {
        char label[MAXDESCSIZE];
        boot_add_service((void*)service, znprintf(MAXDESCSIZE, "%s"
                                                  , menu_label(label, service)));
        service = catalog_next(service, BEER_ENTRY_BOOTABLE);
    }
    if (named < count)
        boot_add_service(ITEM_MORE, znprintf(MAXDESCSIZE, "All %d services..."
                                             , count));
    boot_add_service(ITEM_DIAGNOSTIC, "Run diagnostics");
}

// Show a page, and fill 'shown' with its services.
static void
menu_show_page(int page, int pages, const struct service_s **shown)
{
    printf("Select service (page %d of %d):\n\n", page + 1, pages);
    memset(shown, 0, MENU_PAGE * sizeof(*shown));
    const struct service_s *service;
    int row = -page * MENU_PAGE;
    menu_for_each(service) {
        char label[MAXDESCSIZE];
        if (row >= 0 && row < MENU_PAGE) {
            shown[row] = service;
            printf("%d. %s\n", row + 1, menu_label(label, service));
        }
        row++;
    }
    printf("\nn: next page, p: previous page, ESC: boot as usual\n\n");
}

// Let the user pick from all services; return NULL on ESC.
static const struct service_s *
menu_run_pages(void)
{
    const struct service_s *shown[MENU_PAGE];
    int pages = DIV_ROUND_UP(menu_count(), MENU_PAGE), page = 0;
    menu_show_page(page, pages, shown);
    for (;;) {
        int key = get_keystroke_full(1000);
        if (key < 0)
            continue;
        if (key >> 8 == KEY_ESC)
            return NULL;
        char c = key;
        if (c >= '1' && c < '1' + MENU_PAGE && shown[c - '1'])
            return shown[c - '1'];
        if (c == 'n' || c == 'N' || c == ' ')
            page = (page + 1) % pages;
        else if (c == 'p' || c == 'P')
            page = (page + pages - 1) % pages;
        else
            continue;
        menu_show_page(page, pages, shown);
    }
}

void
parties_menu_picked_service(void *item)
{
    if (!CONFIG_PARTIES_MENU)
        return;
    CatalogChoice.settled = 1;
    if (item == ITEM_DIAGNOSTIC)
        catalog_choose_diagnostic();
    else
        CatalogChoice.service = item == ITEM_MORE ? menu_run_pages() : item;
}

// The user picked a device; 'disk' is NULL unless it is a hard disk.
void
parties_menu_picked_device(struct drive_s *disk)
{
    CatalogChoice.settled = 1;
    CatalogChoice.disk = disk;
}
