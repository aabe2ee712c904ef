// What SeaBIOS calls in the PARTIES module.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PARTIES_H
#define __PARTIES_PARTIES_H

#include "types.h" // u32

struct bootentry_s;
struct disk_op_s;
struct drive_s;

// setup/survey.c
void parties_setup(void);
void parties_prepboot(void);

// setup/unlisted.c
int parties_wants_unlisted(void);
int parties_priority(int prio);
int parties_drop_disk(struct drive_s *drive, int prio);

// protect/reserve.c
int parties_keeps_queues(void);

// protect/filter.c
int parties_process_op(struct disk_op_s *op);

// boot/launch.c
int parties_handle_18(void);
void parties_handle_19(void);

// boot/recovery.c
void parties_booting_disk(u32 disk);
void parties_count_boot(void);

// boot/no_boot.c
void parties_fall_back(void);
int parties_no_boot(u32 milliseconds);

// boot/menu.c
void parties_menu_setup(void);
void parties_menu_opened(void);
void parties_menu_heading(const struct bootentry_s *entry);
int parties_menu_picked(const struct bootentry_s *entry);

// boot/device_index.c
struct drive_s *parties_next_disk(struct drive_s *usual);

// protect/state.c
void parties_seal(void);
void parties_resume(void);

#endif // parties.h
