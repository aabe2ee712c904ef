// A file that a command makes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_OUTPUT_H
#define __BEERTOOL_OUTPUT_H

#include "beertool/cli/options.h" // struct options_s
#include "beertool/homes/homes.h" // struct homes_s

// output.c
void output_open(struct disk_s *file, const char *path, u64 bytes
                 , const struct homes_s *source, const struct options_s *options);
void output_commit(struct disk_s *file);

#endif // output.h
