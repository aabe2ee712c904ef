// Read the text that users supply, and write numbers for them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TEXT_H
#define __EDD_TEXT_H

#include "edd/format/portable.h" // u32

#define TEXT_NUMBER_SIZE 32 // room for what text_number() or text_size() give

// text.c
char *text_trim(char *text, u32 size);
int text_same(const char *a, const char *b);
char *text_number(char *dest, u64 value);
char *text_size(char *dest, u64 sectors, u32 sector_size);

#endif // text.h
