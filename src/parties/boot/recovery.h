// What the boot state decides.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_RECOVERY_H
#define __EDD_RECOVERY_H

#include "parties/boot/catalog.h" // struct catalog_choice_s

// recovery.c
void recovery_note_user(int has_picked);
int recovery_choose_fallback(struct catalog_choice_s *choice);

#endif // recovery.h
