// Show how far a long copy has got, if there is a terminal to show it on.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // fprintf
#include <unistd.h> // isatty
#include "beertool/cli/progress.h" // progress_start

#define PROGRESS_MIN_BYTES  (64ULL << 20)
#define PROGRESS_BAR        "########################################"
#define PROGRESS_WIDTH      ((int)sizeof(PROGRESS_BAR) - 1)
#define PROGRESS_LINE       60

static struct {
    const char *label;  // NULL while there is no bar
    u64 total, done;
    int percent;
} Progress;

void
progress_start(const char *label, u64 bytes)
{
    if (bytes < PROGRESS_MIN_BYTES || !isatty(STDERR_FILENO))
        return;
    Progress = (typeof(Progress)){ label, bytes, 0, -1 };
    progress_advance(0);
}

void
progress_advance(u64 bytes)
{
    if (!Progress.label)
        return;
    Progress.done += bytes;
    int percent = MIN(Progress.done / (Progress.total / 100), 100);
    if (percent != Progress.percent)
        fprintf(stderr, "\r%-10s [%-*.*s] %3d%%", Progress.label, PROGRESS_WIDTH
                , percent * PROGRESS_WIDTH / 100, PROGRESS_BAR, percent);
    Progress.percent = percent;
}

void
progress_stop(void)
{
    if (Progress.label)
        fprintf(stderr, "\r%*s\r", PROGRESS_LINE, "");
    Progress.label = NULL;
}
