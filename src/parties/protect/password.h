// The SET MAX password, and how it outlives a warm boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_PASSWORD_H
#define __PARTIES_PASSWORD_H

#include "types.h" // u8

// password.c.  'drive' is any number that tells a drive from the others.
void password_setup(void);
int password_is_setting(void);
int password_outlives_reset(void);
const u8 *password_of_last_boot(u32 drive);
void password_was_refused(u32 drive);
void password_settle(int choose);
const u8 *password_of_this_boot(void);
void password_retain(void);
void password_was_replaced(u32 drive);
void password_forget_refusals(void);

#endif // password.h
