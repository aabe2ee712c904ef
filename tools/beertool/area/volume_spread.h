// A volume of uncertain size, which may have spread over the protected area.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_VOLUME_SPREAD_H
#define __BEERTOOL_VOLUME_SPREAD_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/contents/signature.h" // struct signature_s

#define SPREAD_FORCE "if you know that it ends before the area, give --force"

// volume_spread.c
struct signature_s spread_find(const struct store_s *store);
void spread_refuse(const struct store_s *store, const struct signature_s *volume
                   , u64 lba, const char *remedy) __attribute__((noreturn));
void spread_require_short(const struct store_s *store
                          , const struct signature_s *volume, const char *remedy);
void spread_require_directory(const struct store_s *store
                              , const struct signature_s *volume, u32 entries
                              , const char *remedy);
u64 spread_find_data(const struct store_s *store);

#endif // volume_spread.h
