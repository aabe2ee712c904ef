// Numbers, sizes and geometries as people type them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_NUMBER_H
#define __BEERTOOL_NUMBER_H

#include "edd/format/text.h" // TEXT_NUMBER_SIZE

// A size that can be typed back, which lasts until the end of the block.
#define EXACT_SIZE(bytes) number_exact_size((char[TEXT_NUMBER_SIZE]){ 0 }, (bytes))

// number.c; each parser returns 0, or -1 with errno EINVAL or ERANGE
int number_parse(const char *text, u64 max, u64 *value);
int number_parse_size(const char *text, u64 *bytes);
int number_parse_list(const char *text, u64 *values, int least, int most);
char *number_exact_size(char *dest, u64 bytes);

#endif // number.h
