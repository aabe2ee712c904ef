// Drives that El Torito emulates.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_ELTORITO_H
#define __EDD_ELTORITO_H

// eltorito.c
void eltorito_setup(void);

#endif // eltorito.h
