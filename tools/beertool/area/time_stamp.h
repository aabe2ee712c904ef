// The time stamp of a record.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_TIME_STAMP_H
#define __BEERTOOL_TIME_STAMP_H

#include "parties/format/beer.h" // struct beer_header_s

#define STAMP_TEXT_SIZE sizeof("9999-12-31T23:59:59Z")

// time_stamp.c
void stamp_set(struct beer_header_s *header, const char *text);
const char *stamp_text(char *dest, const struct beer_header_s *header);

#endif // time_stamp.h
