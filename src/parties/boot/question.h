// Ask the user whether a doubtful service may start.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_QUESTION_H
#define __PARTIES_QUESTION_H

#include "output.h" // printf
#include "util.h" // get_keystroke_full

#define QUESTION_SECONDS 10

// A key that was typed before the question is no answer.
static inline int
question_start_anyway(void)
{
    while (get_keystroke(0) >= 0)
        ;
    printf("Press Y within %d seconds to start the service anyway.\n\n"
           , QUESTION_SECONDS);
    char key = get_keystroke_full(QUESTION_SECONDS * 1000);
    return key == 'y' || key == 'Y';
}

#endif // question.h
