// What PARTIES needs of SeaBIOS's boot list, during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "boot.h" // BootList
#include "parties/boot/boot_list.h" // boot_list_count
#include "util.h" // BOOTPRIO_LAST

// Add a line to the menu, below every device.  It is no part of the boot order.
void
boot_list_add_item(void *item, const char *label)
{
    bootentry_add(IPL_TYPE_SERVICE, 2 * BOOTPRIO_LAST, (u32)item, label);
}

int
boot_list_count(void)
{
    int count = 0;
    struct bootentry_s *entry;
    hlist_for_each_entry(entry, &BootList, node)
        count++;
    return count;
}

// Return the hard disk that follows 'prev', or the first; NULL after the last.
struct drive_s *
boot_list_next_disk(const struct drive_s *prev)
{
    struct bootentry_s *entry;
    hlist_for_each_entry(entry, &BootList, node) {
        if (entry->type != IPL_TYPE_HARDDISK)
            continue;
        if (!prev)
            return entry->drive;
        if (entry->drive == prev)
            prev = NULL;
    }
    return NULL;
}

// Is the disk in the list, and before the end of a strict order?
int
boot_list_may_boot(const struct drive_s *drive)
{
    u32 halt = bootprio_find_path("HALT");
    struct bootentry_s *entry;
    hlist_for_each_entry(entry, &BootList, node)
        if (entry->type == IPL_TYPE_HARDDISK && entry->drive == drive)
            return (u32)entry->priority < halt;
    return 0;
}

// The disk then gets neither a number nor a turn.
void
boot_list_remove_disk(const struct drive_s *drive)
{
    struct bootentry_s *entry;
    hlist_for_each_entry(entry, &BootList, node) {
        if (entry->type == IPL_TYPE_HARDDISK && entry->drive == drive) {
            hlist_del(&entry->node);
            return;
        }
    }
}
