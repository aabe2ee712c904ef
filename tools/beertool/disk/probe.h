// Tell from its contents what kind of image a file is.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PROBE_H
#define __BEERTOOL_PROBE_H

#include "beertool/disk/disk.h" // struct disk_s

// probe.c
const struct format_s *probe_format(const struct disk_s *file
                                    , const char **doubt);
u32 probe_sector_size(const struct disk_s *disk);

#endif // probe.h
