// The reasons for which a record is left alone, each with its remedy.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_REFUSALS_H
#define __BEERTOOL_RECORD_REFUSALS_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/cli/message.h" // NORETURN

// record_refusals.c
void refuse_header(const struct store_s *store, u64 lba
                   , enum beer_fault fault) NORETURN;
void refuse_stranded(const struct store_s *store, u64 lba) NORETURN;
void refuse_if_stale(const struct store_s *store);
void refuse_if_read_only(const struct store_s *store);
void refuse_if_unreadable(const struct store_s *store);
void refuse_if_damaged(const struct store_s *store);

#endif // record_refusals.h
