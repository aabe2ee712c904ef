// Numbers and sizes as people type them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_NUMBER_H
#define __BEERTOOL_NUMBER_H

#include "edd/portable.h" // u64

// number.c
u64 number_parse(const char *option, const char *text, u64 max);
u64 number_parse_size(const char *option, const char *text);

#endif // number.h
