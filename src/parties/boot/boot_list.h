// What PARTIES needs of SeaBIOS's boot list, during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_BOOT_LIST_H
#define __PARTIES_BOOT_LIST_H

struct drive_s;

// boot_list.c
void boot_list_add_item(void *item, const char *label);
int boot_list_count(void);
struct drive_s *boot_list_next_disk(const struct drive_s *prev);
int boot_list_may_boot(const struct drive_s *drive);
void boot_list_remove_disk(const struct drive_s *drive);

#endif // boot_list.h
