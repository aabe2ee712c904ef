// What to type in place of a value that is refused.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SUGGEST_H
#define __BEERTOOL_SUGGEST_H

#define SUGGEST_SIZE 160

// suggest.c; each gives the end of a message, which may be empty, in 'dest'
const char *suggest_size(char *dest, const char *text);
const char *suggest_number(char *dest, const char *text);
const char *suggest_ascii(char *dest, const char *text);

#endif // suggest.h
