// The tertiary and quaternary AT channels.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_CHANNELS_H
#define __EDD_CHANNELS_H

struct drive_s;

// channels.c
int channels_is_extra(struct drive_s *drive);
int channels_priority(struct drive_s *drive);

#endif // channels.h
