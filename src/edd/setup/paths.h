// Learn during POST where each drive is attached.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_PATHS_H
#define __EDD_PATHS_H

struct drive_s;

// paths.c
void path_setup(struct drive_s *drive);

#endif // paths.h
