// The service partitions in a disk's table.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_SERVICE_PARTITIONS_H
#define __PARTIES_SERVICE_PARTITIONS_H

#include "parties/format/beer.h" // struct beer_header_s
#include "parties/format/partitions.h" // struct partition_scan_s

#define SERVICE_PARTITIONS_MAX 128 // any more are not used

struct service_partition_s {
    u64 start, count;
    u32 number;         // from 1, as Linux has it
    const char *fault;  // why it is not used, or NULL
};

struct service_partitions_s {
    enum partition_table table;
    enum gpt_copy gpt;
    u64 end;            // one past the highest partition of any type
    u32 others;         // partitions of any other type
    u32 excess;
    u32 count;
    struct service_partition_s list[SERVICE_PARTITIONS_MAX];
};

// service_partitions.c
void service_partitions_find(struct service_partitions_s *found
                             , struct partition_scan_s *scan);
int service_partitions_own_last(const struct service_partitions_s *found
                                , const struct beer_header_s *header, u64 sectors);

// Were the partitions found by a GPT that sector 0 no longer points to?
static inline int
service_partitions_are_lost(const struct service_partitions_s *found)
{
    return found->table == PARTITIONS_NONE && found->gpt != GPT_COPY_NO_GPT;
}

// Is it a disk of services?
static inline int
service_partitions_only(const struct service_partitions_s *found)
{
    return found->table == PARTITIONS_GPT && found->count && !found->others;
}

#endif // service_partitions.h
