// What 'beertool add' is to store, by its operands and options.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PAYLOAD_H
#define __BEERTOOL_PAYLOAD_H

#include "beertool/area/admit.h" // struct newcomer_s
#include "beertool/area/digest.h" // union row_u
#include "beertool/cli/options.h" // struct options_s
#include "beertool/disk/joined.h" // struct joined_s

// It is large, so make it static.
struct payload_s {
    struct disk_s file, initrd;
    struct joined_s both;
    union row_u details;
    struct newcomer_s new;
};

// payload.c
void payload_check_options(const struct options_s *options);
enum service_kind payload_open(struct payload_s *payload, const struct disk_s *disk
                               , const struct options_s *options);
void payload_describe(struct payload_s *payload, enum service_kind kind, u32 sector_size
                      , const struct options_s *options);
void payload_take_digests(struct payload_s *payload, u32 sector_size);

#endif // payload.h
