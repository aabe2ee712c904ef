// Print messages that are safe on a terminal, whatever they quote.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // fprintf
#include <stdlib.h> // exit
#include <string.h> // strlen
#include <wctype.h> // iswprint
#include "beertool/cli/cli.h" // print_warnings

#define PROGRESS_BAR    "########################################"
#define PROGRESS_WIDTH  ((int)sizeof(PROGRESS_BAR) - 1)
#define PROGRESS_LINE   60

static void
print_line(FILE *stream, const char *lead, const char *verb, const char *text)
{
    fprintf(stream, "%s%s ", lead, verb);
    for (int size; *text; text += MAX(size, 1)) {
        wchar_t c;
        size = mbtowc(&c, text, strlen(text));
        if (size > 0 && !iswprint(c))
            size = 0;
        fwrite(size > 0 ? text : "?", MAX(size, 1), 1, stream);
    }
    fputc('\n', stream);
}

// Print those that have not been yet.
void
print_warnings(struct context_s *context)
{
    for (struct message_s **at = &context->messages; *at;) {
        if ((*at)->kind != MESSAGE_WARNING) {
            at = &(*at)->next;
            continue;
        }
        print_line(stderr, "beertool: ", "warning:", (*at)->text);
        *at = (*at)->next;
    }
}

// Say what was done, or would have been; or else why not.  Return the exit status.
int
print_outcome(struct context_s *context, int is_dry_run)
{
    progress_stop(context);
    fflush(stdout);
    print_warnings(context);
    for (enum message_kind kind = MESSAGE_REPORT; kind <= MESSAGE_NOTE; kind++)
        for (struct message_s *m = context->messages; m && !context->error; m = m->next)
            if (m->kind == kind)
                print_line(stdout, !kind && is_dry_run ? "Would " : ""
                           , kind ? "Note:" : is_dry_run ? m->to_do : m->done, m->text);
    if (fflush(stdout) || ferror(stdout))
        fail_errno(context, "write to", "standard output");
    if (context->error)
        print_line(stderr, "beertool", ":", context->error);
    return context->error ? EXIT_REFUSED : 0;
}

// Give up: the command line makes no sense.
void PRINTF_LIKE(1) NORETURN
fail_usage(const char *format, ...)
{
    struct context_s context = { 0 };
    print_line(stderr, "beertool", ":", FORMATTED(&context, format));
    fputs("Try 'beertool --help'.\n", stderr);
    context_close(&context);
    exit(EXIT_USAGE);
}

// With no label, take the bar away.
void
print_progress(const char *label, int percent)
{
    if (label)
        fprintf(stderr, "\r%-10s [%-*.*s] %3d%%", label, PROGRESS_WIDTH
                , percent * PROGRESS_WIDTH / 100, PROGRESS_BAR, percent);
    else
        fprintf(stderr, "\r%*s\r", PROGRESS_LINE, "");
}
