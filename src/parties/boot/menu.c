// Services, and the check of disks, in the boot menu.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "malloc.h" // memalign_tmphigh
#include "memmap.h" // PAGE_SIZE
#include "output.h" // znprintf
#include "parties/boot/catalog.h" // catalog_count
#include "parties/boot/disk_check.h" // disk_check_run
#include "parties/boot/pager.h" // pager_pick
#include "parties/check/surface.h" // SURFACE_BUFFER_BYTES
#include "parties/parties.h" // parties_menu_setup
#include "romfile.h" // romfile_loadint
#include "util.h" // boot_add_service

#define MENU_NAMED  8   // services in SeaBIOS's own menu
#define MENU_LINES  20  // entries that it can show without scrolling
#define MENU_IF_CHOICE 2 // etc/show-boot-menu: only with two entries or more

#define MENU_ESCAPE "boot as usual"

// Items that are no service.
#define ITEM_MORE       ((void*)1)
#define ITEM_DIAGNOSTIC ((void*)2)
#define ITEM_CHECK      ((void*)3)

// Add no more than leave the devices, and so many other lines, on screen.
static void
menu_add_services(int others)
{
    int count = catalog_count(), room = MENU_LINES - boot_entry_count() - others - 1;
    int named = MIN(count, MENU_NAMED), i;
    if (named + (named < count) > room)
        named = MAX(room - 1, 0);
    for (i = 0; i < named; i++) {
        char label[PAGER_LABEL_SIZE];
        catalog_label(label, i);
        boot_add_service((void*)catalog_nth(i), znprintf(MAXDESCSIZE, "%s", label));
    }
    if (named < count)
        boot_add_service(ITEM_MORE, znprintf(MAXDESCSIZE, "All %d services..."
                                             , count));
    boot_add_service(ITEM_DIAGNOSTIC, CATALOG_DIAGNOSTICS_LABEL);
}

// Our entries stand below the devices, which so keep their keys.
void
parties_menu_setup(void)
{
    if (CONFIG_PARTIES_MENU && PartiesDisks)
        menu_add_services(!!DiskCheckCount);
    // The check alone must not bring up a menu that SeaBIOS would skip.
    if (DiskCheckCount && (boot_entry_count() > 1
                           || romfile_loadint(MENU_SETTING, 1) != MENU_IF_CHOICE))
        boot_add_service(ITEM_CHECK, DISK_CHECK_LABEL);
}

static void
menu_check_disks(void)
{
    void *buffer = memalign_tmphigh(PAGE_SIZE, SURFACE_BUFFER_BYTES);
    disk_check_run(MENU_ESCAPE, buffer, SURFACE_BUFFER_BYTES);
    free(buffer);
}

void
parties_menu_picked_service(void *item)
{
    struct pager_s all = {
        "service", MENU_ESCAPE, catalog_count(), catalog_label, PAGER_FOREVER };
    CatalogChoice.settled = 1;
    if (CONFIG_PARTIES_DISK_CHECK && item == ITEM_CHECK)
        menu_check_disks();
    else if (CONFIG_PARTIES_MENU && item == ITEM_DIAGNOSTIC)
        catalog_choose_diagnostic(&CatalogChoice);
    else if (CONFIG_PARTIES_MENU)
        CatalogChoice.service = item == ITEM_MORE ? catalog_nth(pager_pick(&all)) : item;
}

// The user picked a device; 'disk' is NULL unless it is a hard disk.
void
parties_menu_picked_device(struct drive_s *disk)
{
    CatalogChoice.settled = 1;
    CatalogChoice.disk = disk;
}
