// Messages, and the exit status that goes with them.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_MESSAGE_H
#define __BEERTOOL_MESSAGE_H

#include "edd/format/text.h" // text_size

#define EXIT_REFUSED    1
#define EXIT_USAGE      2

#define PRINTF_LIKE __attribute__((format(printf, 1, 2)))
#define UNUSED __attribute__((unused))
#define NORETURN __attribute__((noreturn))

// A size as text, which lasts until the end of the enclosing block.
#define SIZE_TEXT(sectors, sector_size) \
    text_size((char[TEXT_NUMBER_SIZE]){ 0 }, (sectors), (sector_size))

// message.c
void report(int dry_run, const char *done, const char *to_do
            , const char *format, ...) __attribute__((format(printf, 4, 5)));
void note(const char *format, ...) PRINTF_LIKE;
void warning(const char *format, ...) PRINTF_LIKE;
void undo_on_failure(void (*undo)(void));
void fail(const char *format, ...) PRINTF_LIKE NORETURN;
void fail_errno(const char *action, const char *path) NORETURN;
void fail_usage(const char *format, ...) PRINTF_LIKE NORETURN;

#endif // message.h
