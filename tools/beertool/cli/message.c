// Write messages that are safe on a terminal, whatever they quote.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <stdarg.h> // va_list
#include <stdio.h> // vsnprintf
#include <stdlib.h> // exit
#include <wctype.h> // iswprint
#include "beertool/cli/message.h" // fail
#include "beertool/cli/progress.h" // progress_stop

#define MESSAGE_SIZE 8192 // two paths, and the words round them

static void (*Undo)(void);

static void
message_write(FILE *stream, const char *lead, const char *format, va_list args)
{
    char text[MESSAGE_SIZE];
    vsnprintf(text, sizeof(text), format, args);
    char *next = text;
    while (*next) {
        wchar_t c;
        int size = mbtowc(&c, next, strlen(next));
        if (size > 0 && iswprint(c))
            next += size;
        else
            *next++ = '?';
    }
    progress_stop();
    fprintf(stream, "%s %s\n", lead, text);
}

// Say what was done, or would have been.  The verb comes in both forms.
void
report(int dry_run, const char *done, const char *to_do, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    if (dry_run)
        fputs("Would ", stdout);
    message_write(stdout, dry_run ? to_do : done, format, args);
    va_end(args);
}

// Something to know about what was done.
void
note(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write(stdout, "Note:", format, args);
    va_end(args);
}

void
warning(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write(stderr, "beertool: warning:", format, args);
    va_end(args);
}

// Have fail() call a function, once; NULL for none.
void
undo_on_failure(void (*undo)(void))
{
    Undo = undo;
}

// Give up: the request was understood, but is refused or has failed.
void
fail(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write(stderr, "beertool:", format, args);
    va_end(args);
    void (*undo)(void) = Undo;
    Undo = NULL;
    if (undo)
        undo();
    exit(EXIT_REFUSED);
}

void
fail_errno(const char *action, const char *path)
{
    fail("cannot %s %s: %s", action, path, strerror(errno));
}

// Give up: the command line makes no sense.
void
fail_usage(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write(stderr, "beertool:", format, args);
    va_end(args);
    fputs("Try 'beertool --help'.\n", stderr);
    exit(EXIT_USAGE);
}
