// Recognise a volume that lies on a disk with no partition table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_VOLUME_H
#define __PARTIES_VOLUME_H

#include "parties/format/partitions.h" // struct partition_scan_s

// volume.c
const char *volume_identify(struct partition_scan_s *scan);

#endif // volume.h
