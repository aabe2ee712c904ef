// An ATA command, and the time that it may take.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s
#include "stacks.h" // yield
#include "util.h" // timer_calc

// Call this between two polls of a drive; it says when to give up.  The clock
// and a yield cost far more than a poll, so they get one turn in 256.
int
taskfile_expired(struct taskfile_s *tf, struct deadline_s *deadline)
{
    if (++deadline->polls)
        return 0;
    if (!deadline->elapsed || timer_check(deadline->next)) {
        if (deadline->elapsed >= tf->seconds)
            return 1;
        if (!MODESEGMENT && deadline->elapsed && tf->tick)
            tf->tick();
        deadline->elapsed++;
        deadline->next = timer_calc(1000);
    }
    yield();
    return 0;
}
