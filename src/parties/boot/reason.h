// Tell why the boot state starts a service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_REASON_H
#define __EDD_REASON_H

#include "parties/boot/catalog.h" // struct catalog_choice_s

// reason.c
void reason_setup(void);
void reason_tell(const struct catalog_choice_s *choice);

#endif // reason.h
