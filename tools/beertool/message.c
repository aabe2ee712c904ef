// Write messages that are safe on a terminal, whatever they quote.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdarg.h> // va_list
#include <stdio.h> // vsnprintf
#include <stdlib.h> // exit
#include <wctype.h> // iswprint
#include "message.h" // fail

#define MESSAGE_SIZE 8192 // two paths, and the words round them

static void
message_write(const char *kind, const char *format, va_list args)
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
    fprintf(stderr, "beertool: %s%s\n", kind, text);
}

void
warning(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write("warning: ", format, args);
    va_end(args);
}

// Give up: the request was understood, but is refused or has failed.
void
fail(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write("", format, args);
    va_end(args);
    exit(EXIT_REFUSED);
}

// Give up: the command line makes no sense.
void
fail_usage(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    message_write("", format, args);
    va_end(args);
    fputs("Try 'beertool --help'.\n", stderr);
    exit(EXIT_USAGE);
}
