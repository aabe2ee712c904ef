// The running system: its disks, its watchdog, and how far its boot has got.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SYSTEM_H
#define __BEERTOOL_SYSTEM_H

#include "beertool/io/context.h" // struct context_s

struct system_disk_s {
    struct system_disk_s *next;
    const char *path;
    int holds_root;
};

// system.c
struct system_disk_s *system_disks(struct context_s *context, int only_root);
int system_runs_from(struct context_s *context, const char *path);
void system_note_good(void);
int system_await_good(u32 seconds);

// watchdog.c
void watchdog_stop(struct context_s *context);

#endif // system.h
