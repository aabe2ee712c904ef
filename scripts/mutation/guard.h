// What scripts/guards puts round the condition of each guard, in its copy of the source.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __GUARD_H
#define __GUARD_H

#define GUARD_MOST 1024

// Code that only a constant keeps from being compiled must stay so.
#define GUARD(number, condition) ({                             \
        int __holds = !!(condition);                            \
        (__builtin_constant_p(__holds) ? __holds                \
         : __holds && GUARD_HOLDS(number)); })

// guard_holds() notes that a guard has acted, and returns 0 if it is the one that is out.
#ifdef MODE16

#include "biosvar.h" // GET_GLOBAL
#include "x86.h" // outb

#define GUARD_PORT 0x403

extern u16 GuardOut;
extern u8 GuardsSeen[GUARD_MOST];

static noinline __attribute__((used)) int
guard_holds(u16 number)
{
    if (!GET_LOW(GuardsSeen[number])) {
        SET_LOW(GuardsSeen[number], 1);
        outb(number, GUARD_PORT);
        outb(number >> 8, GUARD_PORT);
    }
    return number != GET_GLOBAL(GuardOut);
}

#if MODE16

// The f-segment has no room for hundreds of calls that clobber registers.
asm(".pushsection .text.guard_call\n"
    "guard_call: pushal\n"
    "movzwl 34(%esp), %eax\n"
    "calll guard_holds\n"
    "testl %eax, %eax\n"
    "popal\n"
    "retw $2\n"
    ".popsection");

#define GUARD_HOLDS(number) ({                                  \
        int __in_place;                                         \
        asm volatile("pushw %2 ; callw guard_call"              \
                     : "=@ccnz"(__in_place), "=m"(__segment_ES) : "i"(number)); \
        __in_place; })

#endif

#else

#include <stdio.h> // fopen
#include <stdlib.h> // getenv

static inline int
guard_holds(unsigned short number)
{
    static char seen[GUARD_MOST];
    FILE *log = seen[number] ? NULL : fopen(getenv("GUARD_LOG"), "a");
    seen[number] = 1;
    if (log) {
        fwrite(&number, sizeof(number), 1, log);
        fclose(log);
    }
    return number != atoi(getenv("GUARD_OUT"));
}

#endif

#ifndef GUARD_HOLDS
#define GUARD_HOLDS guard_holds
#endif

#endif // guard.h
