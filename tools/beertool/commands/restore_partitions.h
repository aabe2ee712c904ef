// beertool restore, into service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RESTORE_PARTITIONS_H
#define __BEERTOOL_RESTORE_PARTITIONS_H

#include "beertool/area/backup_unpack.h" // struct backup_s
#include "beertool/homes/homes.h" // struct homes_s

// restore_partitions.c
void restore_partitions(struct homes_s *homes, const struct backup_s *backup
                        , const struct options_s *options);

#endif // restore_partitions.h
