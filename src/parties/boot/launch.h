// Starting a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_LAUNCH_H
#define __PARTIES_LAUNCH_H

#include "parties/boot/catalog.h" // struct catalog_choice_s

// launch.c
void launch_prepboot(void);
void launch_in_place(const struct catalog_choice_s *choice);
void launch_expect_rabca(const struct drive_s *drive);

#endif // launch.h
