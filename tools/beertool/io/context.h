// What one run has to tell its user, and the memory that it holds.
//
// The first error stays in the context.  From then on reads give zeros and writes do
// nothing, so a caller need only test for it where it cannot go on.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_CONTEXT_H
#define __BEERTOOL_CONTEXT_H

#include <stdarg.h> // va_list
#include <time.h> // time_t
#include "edd/format/text.h" // text_size

#define PRINTF_LIKE(at) __attribute__((format(printf, at, at + 1)))
#define UNUSED __attribute__((unused))
#define NORETURN __attribute__((noreturn))

#define NEW(context, type) ((type *)context_alloc((context), sizeof(type)))

// In a function that ends in "format, ...": that text.
#define FORMATTED(context, format) ({                           \
    va_list args;                                               \
    va_start(args, format);                                     \
    char *formatted = context_vformat(context, format, args);   \
    va_end(args);                                               \
    formatted; })

// A size as text, which lasts until the end of the enclosing block.  The second kind
// can be typed back.
#define SIZE_TEXT(sectors, sector_size) \
    text_size((char[TEXT_NUMBER_SIZE]){ 0 }, (sectors), (sector_size))
#define EXACT_SIZE(bytes) exact_size((char[TEXT_NUMBER_SIZE]){ 0 }, (bytes))

enum message_kind { MESSAGE_REPORT, MESSAGE_NOTE, MESSAGE_WARNING };

struct message_s {
    struct message_s *next;
    enum message_kind kind;
    const char *done, *to_do;   // a report's verb, for a real run and for a dry one
    const char *text;
};

struct context_s {
    const char *error;          // or NULL
    struct message_s *messages;
    struct holding_s *holdings;
    struct input_s *inputs;     // the files that are being copied from
    // This may be NULL.  The end of the work has no label.
    void (*show_progress)(const char *label, int percent);
    struct { const char *label; u64 total, done; int percent; } progress;
};

// context.c
void *context_hold(struct context_s *context, size_t size, void (*release)(void *data));
void *context_alloc(struct context_s *context, size_t size);
void *context_copy(struct context_s *context, const void *data, size_t size);
void context_close(struct context_s *context);
char *context_vformat(struct context_s *context, const char *format, va_list args);
char *context_format(struct context_s *context, const char *format, ...) PRINTF_LIKE(2);
int fail(struct context_s *context, const char *format, ...) PRINTF_LIKE(2);
int fail_errno(struct context_s *context, const char *action, const char *path);
void report(struct context_s *context, const char *done, const char *to_do
            , const char *format, ...) PRINTF_LIKE(4);
void note(struct context_s *context, const char *format, ...) PRINTF_LIKE(2);
void warning(struct context_s *context, const char *format, ...) PRINTF_LIKE(2);
char *exact_size(char *dest, u64 bytes);
void progress_advance(struct context_s *context, u64 bytes);
void progress_start(struct context_s *context, const char *label, u64 bytes);
void progress_stop(struct context_s *context);
time_t context_now(struct context_s *context);
void context_draw_guid(struct context_s *context, u8 *guid);

// -1 once there is an error, else 0.
static inline int
failed(const struct context_s *context)
{
    return context->error ? -1 : 0;
}

#endif // context.h
