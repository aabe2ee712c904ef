// Drives that El Torito emulates.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_ELTORITO_H
#define __EDD_ELTORITO_H

#include "edd/format/boot_catalog.h" // struct boot_image_s

struct bregs;
struct drive_s;

// eltorito.c
void eltorito_setup(void);
int eltorito_begin(struct drive_s *drive, const struct boot_image_s *image
                   , struct bregs *entry);
void eltorito_forget(void);

#endif // eltorito.h
