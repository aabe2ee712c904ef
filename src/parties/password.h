// The SET MAX password, and how it outlives a warm boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PASSWORD_H
#define __PARTIES_PASSWORD_H

#include "types.h" // u8

// password.c
void password_setup(void);
const u8 *password_of_last_boot(void);
void password_failed(void);
void password_choose(void);
const u8 *password_of_this_boot(void);
void password_retain(void);

#endif // password.h
