// The faults of a record in words, and their remedies.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_RECORD_FAULTS_H
#define __BEERTOOL_RECORD_FAULTS_H

#include "beertool/area/record_store.h" // struct store_s

#define FAULT_TEXT_SIZE 256
#define FAULT_STALE_REMEDY "shrink that first, or 'beertool backup' the" \
    " services, 'beertool destroy' the record and 'beertool restore --grow'"

typedef void fault_visit_f(const char *fault, const char *remedy);

// record_faults.c; 'dest' holds FAULT_TEXT_SIZE
const char *faults_remedy(enum beer_fault fault);
const char *faults_stale(char *dest, const struct store_s *store);
void faults_visit(const struct store_s *store, fault_visit_f *visit);
const char *faults_of_entry(const struct store_s *store, u32 index);
const char *faults_entry_remedy(char *dest, const struct record_s *record
                                , u32 index);

#endif // record_faults.h
