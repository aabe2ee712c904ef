// JSON on standard output.  'key' is NULL for the top and inside an array.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_JSON_H
#define __BEERTOOL_JSON_H

#include "edd/format/portable.h" // u64

// json.c
void json_open(const char *key, char bracket);
void json_close(char bracket);
void json_null(const char *key);
void json_boolean(const char *key, int value);
void json_number(const char *key, u64 value);
void json_field(const char *key, const char *field, size_t size);
void json_string(const char *key, const char *text);

#endif // json.h
