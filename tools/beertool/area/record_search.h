// What an earlier end of the disk left behind.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_SEARCH_H
#define __BEERTOOL_RECORD_SEARCH_H

#include "beertool/area/record_store.h" // struct store_s

// How many bytes of data a search may read.  Holes cost nothing.
#define SEARCH_QUICK    (256ULL << 20)
#define SEARCH_ALL      (~0ULL)

// Sectors, or 0 for none.
struct traces_s {
    u64 header;         // of a record that was made for a disk that ended there
    u64 old_gpt;        // the last backup GPT that was passed on the way
};

// record_search.c
struct traces_s search_stranded(const struct store_s *store, u64 budget);
u64 search_under_volume(const struct store_s *store);

#endif // record_search.h
