// The steps of a check, each a line on screen.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_STEP_H
#define __PARTIES_STEP_H

#include "edd/state/status.h" // DISK_RET_ETIMEOUT
#include "output.h" // printf
#include "parties/format/health.h" // struct health_s

#define STEP_SECONDS 10 // for a command that should answer at once

struct drive_s;

// Each step returns non-zero if it failed, having finished its line.
static inline int
step_passed(const char *text)
{
    printf(" %s\n", text);
    return 0;
}

static inline int
step_failed(const char *why)
{
    printf(" failed (%s)\n", why);
    return -1;
}

static inline int
step_unanswered(int status)
{
    return step_failed(status == DISK_RET_ETIMEOUT ? "no response" : "command refused");
}

// The steps for one kind of drive, which also note its figures.
typedef int steps_f(struct drive_s *drive, struct health_s *health);

// ata_health.c
steps_f ata_health_check;

// nvme_health.c
steps_f nvme_health_check;

// scsi_health.c
steps_f scsi_health_check;

#endif // step.h
