// Collect a run's error and messages, and keep what it allocates until its end.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <stdarg.h> // va_list
#include <stdio.h> // snprintf
#include <stdlib.h> // calloc
#include <string.h> // memcpy
#include <sys/random.h> // getrandom
#include <time.h> // time
#include "beertool/io/context.h" // context_hold

#define PROGRESS_MIN_BYTES  (64ULL << 20)
#define LAST_SECOND         253402300799ULL // of the year 9999

struct holding_s {
    struct holding_s *next;
    void (*release)(void *data);
    _Alignas(16) u8 data[];
};

// Zeros.  'release' may be NULL, and is given them when the context is closed.
void *
context_hold(struct context_s *context, size_t size, void (*release)(void *data))
{
    struct holding_s *holding = calloc(1, sizeof(*holding) + size);
    if (!holding) {
        fputs("beertool: out of memory\n", stderr);
        exit(1);
    }
    holding->next = context->holdings;
    holding->release = release;
    context->holdings = holding;
    return holding->data;
}

void *
context_alloc(struct context_s *context, size_t size)
{
    return context_hold(context, size, NULL);
}

void *
context_copy(struct context_s *context, const void *data, size_t size)
{
    return memcpy(context_alloc(context, size), data, size);
}

void
context_close(struct context_s *context)
{
    for (struct holding_s *holding; (holding = context->holdings); free(holding)) {
        context->holdings = holding->next;
        if (holding->release)
            holding->release(holding->data);
    }
    *context = (struct context_s){ 0 };
}

char *
context_vformat(struct context_s *context, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    size_t size = vsnprintf(NULL, 0, format, again) + 1;
    va_end(again);
    char *text = context_alloc(context, size);
    vsnprintf(text, size, format, args);
    return text;
}

char * PRINTF_LIKE(2)
context_format(struct context_s *context, const char *format, ...)
{
    return FORMATTED(context, format);
}

// The request is refused, or has failed.  Return -1.
int PRINTF_LIKE(2)
fail(struct context_s *context, const char *format, ...)
{
    if (!context->error)
        context->error = FORMATTED(context, format);
    return -1;
}

int
fail_errno(struct context_s *context, const char *action, const char *path)
{
    return fail(context, "cannot %s %s: %s", action, path, strerror(errno));
}

// What is found after an error rests on zeros, and is not worth saying.
static void
context_say(struct context_s *context, struct message_s message)
{
    struct message_s **end = &context->messages;
    for (; *end; end = &(*end)->next)
        if (message.kind && !strcmp((*end)->text, message.text))
            return;
    if (!context->error)
        *end = context_copy(context, &message, sizeof(message));
}

// What is done, or would be.
void PRINTF_LIKE(4)
report(struct context_s *context, const char *done, const char *to_do
       , const char *format, ...)
{
    context_say(context, (struct message_s){
        NULL, MESSAGE_REPORT, done, to_do, FORMATTED(context, format) });
}

// Something to know about what is done.
void PRINTF_LIKE(2)
note(struct context_s *context, const char *format, ...)
{
    context_say(context, (struct message_s){
        .kind = MESSAGE_NOTE, .text = FORMATTED(context, format) });
}

void PRINTF_LIKE(2)
warning(struct context_s *context, const char *format, ...)
{
    context_say(context, (struct message_s){
        .kind = MESSAGE_WARNING, .text = FORMATTED(context, format) });
}

char *
exact_size(char *dest, u64 bytes)
{
    const char *unit = "BKMGT";
    for (; bytes && !(bytes % 1024) && unit[1]; unit++)
        bytes /= 1024;
    snprintf(dest, TEXT_NUMBER_SIZE, "%llu%.*s", bytes, *unit != 'B', unit);
    return dest;
}

void
progress_advance(struct context_s *context, u64 bytes)
{
    typeof(context->progress) *progress = &context->progress;
    if (!progress->label)
        return;
    progress->done += bytes;
    int percent = MIN(progress->done / (progress->total / 100), 100);
    if (percent != progress->percent)
        context->show_progress(progress->label, percent);
    progress->percent = percent;
}

// Only long work is shown.
void
progress_start(struct context_s *context, const char *label, u64 bytes)
{
    if (bytes < PROGRESS_MIN_BYTES || !context->show_progress)
        return;
    context->progress = (typeof(context->progress)){ label, bytes, 0, -1 };
    progress_advance(context, 0);
}

void
progress_stop(struct context_s *context)
{
    if (context->progress.label)
        context->show_progress(NULL, 0);
    context->progress.label = NULL;
}

// SOURCE_DATE_EPOCH stands in for the clock, to make images reproducible.
time_t
context_now(struct context_s *context)
{
    const char *text = getenv("SOURCE_DATE_EPOCH");
    if (!text || !*text)
        return time(NULL);
    char *end;
    u64 seconds = strtoull(text, &end, 10);
    if (!*end && seconds <= LAST_SECOND)
        return seconds;
    fail(context, "SOURCE_DATE_EPOCH is '%s', not a time in seconds from 1970 to 9999;"
         " correct or unset it", text);
    return 0;
}

// A GUID of version 4.
void
context_draw_guid(struct context_s *context, u8 *guid)
{
    if (getrandom(guid, 16, 0) != 16)
        fail_errno(context, "make", "a GUID");
    guid[7] = (guid[7] & 0x0f) | 0x40;
    guid[8] = (guid[8] & 0x3f) | 0x80;
}
