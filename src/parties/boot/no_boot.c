// The way out when no device boots: a fallback, and then the list of services.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // VARLOW
#include "edd/request/memory.h" // memory_is_ram
#include "parties/boot/disk_check.h" // disk_check_run
#include "parties/boot/launch.h" // launch_in_place
#include "parties/boot/pager.h" // pager_pick
#include "parties/boot/recovery.h" // recovery_choose_fallback
#include "parties/check/surface.h" // SURFACE_BUFFER_BYTES
#include "parties/parties.h" // parties_no_boot

#define NO_BOOT_BUFFER 0x100000 // after POST, RAM is nobody's

u8 NoBootFellBack VARLOW; // once for each POST, or it would loop

void
parties_fall_back(void)
{
    struct catalog_choice_s choice;
    if (NoBootFellBack)
        return;
    NoBootFellBack = 1;
    if (recovery_choose_fallback(&choice))
        launch_in_place(&choice);
}

static void
no_boot_label(char *dest, u32 index)
{
    u32 count = catalog_count();
    if (index < count)
        catalog_label(dest, index);
    else
        strtcpy(dest, index == count ? CATALOG_DIAGNOSTICS_LABEL : DISK_CHECK_LABEL
                , PAGER_LABEL_SIZE);
}

// Return 0 at once if there are no services; else 1 when it is time to reboot.
int
parties_no_boot(u32 milliseconds)
{
    if (!CONFIG_PARTIES_NO_BOOT_MENU)
        return 0;
    catalog_complete();
    u32 count = catalog_count();
    if (!count)
        return 0;
    struct pager_s pager = {
        "service", "reboot", count + 1 + !!DiskCheckCount, no_boot_label, milliseconds };
    int has_ram = memory_is_ram(NO_BOOT_BUFFER, SURFACE_BUFFER_BYTES), index;
    printf("\n");
    while ((index = pager_pick(&pager)) >= 0) {
        struct catalog_choice_s choice = { .service = catalog_nth(index) };
        recovery_note_user(1);
        if ((u32)index == count)
            catalog_choose_diagnostic(&choice);
        if ((u32)index <= count)
            launch_in_place(&choice);
        else if (CONFIG_PARTIES_DISK_CHECK)
            disk_check_run("go back", has_ram ? (void*)NO_BOOT_BUFFER : NULL
                           , SURFACE_BUFFER_BYTES);
    }
    return 1;
}
