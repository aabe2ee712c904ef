// The services in a disk's service partitions.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_IN_PARTITIONS_H
#define __PARTIES_IN_PARTITIONS_H

#include "parties/setup/record.h" // struct record_s

// in_partitions.c
void in_partitions_adopt(struct record_s *record, struct parties_disk_s *disk);

#endif // in_partitions.h
