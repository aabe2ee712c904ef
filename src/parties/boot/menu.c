// Services, and the check of disks, in the boot menu.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "boot.h" // struct bootentry_s
#include "malloc.h" // memalign_tmphigh
#include "memmap.h" // PAGE_SIZE
#include "output.h" // znprintf
#include "parties/boot/boot_list.h" // boot_list_add_item
#include "parties/boot/catalog.h" // catalog_count
#include "parties/boot/disk_check.h" // disk_check_run
#include "parties/boot/pager.h" // pager_pick
#include "parties/boot/recovery.h" // recovery_note_user
#include "parties/check/surface.h" // SURFACE_BUFFER_BYTES
#include "parties/parties.h" // parties_menu_setup
#include "romfile.h" // romfile_loadint

#define MENU_NAMED  8   // services in SeaBIOS's own menu
#define MENU_LINES  20  // entries that it can show without scrolling
#define MENU_IF_CHOICE 2 // etc/show-boot-menu: only with two entries or more

#define MENU_ESCAPE "boot as usual"

// Items that are no service.
#define ITEM_MORE       ((void*)1)
#define ITEM_DIAGNOSTIC ((void*)2)
#define ITEM_CHECK      ((void*)3)

static u8 MenuHasHeading;

// Add no more than leave the devices, and so many other lines, on screen.
static void
menu_add_services(int others)
{
    int count = catalog_count(), room = MENU_LINES - boot_list_count() - others - 1;
    int named = MIN(count, MENU_NAMED), i;
    if (named + (named < count) > room)
        named = MAX(room - 1, 0);
    for (i = 0; i < named; i++) {
        char label[PAGER_LABEL_SIZE];
        catalog_label(label, i);
        boot_list_add_item((void*)catalog_nth(i), znprintf(MAXDESCSIZE, "%s", label));
    }
    if (named < count)
        boot_list_add_item(ITEM_MORE, znprintf(MAXDESCSIZE, "All %d services...", count));
    boot_list_add_item(ITEM_DIAGNOSTIC, CATALOG_DIAGNOSTICS_LABEL);
}

static int
menu_depends_on_count(void)
{
    return romfile_loadint(MENU_SETTING, 1) == MENU_IF_CHOICE;
}

// Our entries stand below the devices, which so keep their keys.
static void
menu_fill(void)
{
    catalog_complete();
    if (CONFIG_PARTIES_MENU && PartiesDisks)
        menu_add_services(!!DiskCheckCount);
    // The check alone must not bring up a menu that SeaBIOS would skip.
    if (DiskCheckCount && (boot_list_count() > 1 || !menu_depends_on_count()))
        boot_list_add_item(ITEM_CHECK, DISK_CHECK_LABEL);
}

// SeaBIOS is about to decide whether to offer its menu.
void
parties_menu_setup(void)
{
    if (menu_depends_on_count())
        menu_fill();
}

void
parties_menu_opened(void)
{
    recovery_note_user(0);
    if (!menu_depends_on_count())
        menu_fill();
}

// That line of the menu is about to be shown.  Ours are set apart from the devices.
void
parties_menu_heading(const struct bootentry_s *entry)
{
    if (entry->type != IPL_TYPE_SERVICE || MenuHasHeading++)
        return;
    printf("\n%s:\n", CONFIG_PARTIES_MENU && catalog_count() ? "Services" : "Diagnostics");
}

static void
menu_check_disks(void)
{
    void *buffer = memalign_tmphigh(PAGE_SIZE, SURFACE_BUFFER_BYTES);
    disk_check_run(MENU_ESCAPE, buffer, SURFACE_BUFFER_BYTES);
    free(buffer);
}

static void
menu_picked_item(void *item)
{
    struct pager_s all = {
        "service", MENU_ESCAPE, catalog_count(), catalog_label, PAGER_FOREVER };
    if (CONFIG_PARTIES_DISK_CHECK && item == ITEM_CHECK)
        menu_check_disks();
    else if (CONFIG_PARTIES_MENU && item == ITEM_DIAGNOSTIC)
        catalog_choose_diagnostic(&CatalogChoice);
    else if (CONFIG_PARTIES_MENU)
        CatalogChoice.service = item == ITEM_MORE ? catalog_nth(pager_pick(&all)) : item;
}

// The user has picked a line of the menu.  Return true if it is one of ours.
int
parties_menu_picked(const struct bootentry_s *entry)
{
    CatalogChoice.settled = 1;
    recovery_note_user(1);
    if (entry->type == IPL_TYPE_HARDDISK)
        CatalogChoice.disk = entry->drive;
    if (entry->type != IPL_TYPE_SERVICE)
        return 0;
    menu_picked_item((void*)entry->data);
    return 1;
}
