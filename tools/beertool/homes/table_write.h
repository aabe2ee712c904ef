// A partition table's way to its disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_TABLE_WRITE_H
#define __BEERTOOL_TABLE_WRITE_H

#include "beertool/homes/table.h" // struct table_s

// table_write.c
void table_commit(struct table_s *table, u64 end);
int table_is_unsettled(const struct disk_s *disk);
void table_settle(struct disk_s *disk);

#endif // table_write.h
