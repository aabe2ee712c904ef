// Every place on a disk where services live.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_HOMES_H
#define __BEERTOOL_HOMES_H

#include "beertool/area/record_store.h" // struct store_s
#include "beertool/disk/attach.h" // enum disk_access

// It is large, so make it static.
struct homes_s {
    struct store_s whole;       // the disk, and the record at its end
    enum beer_fault fault;      // of that record
    // The usable ones: the disk's end first, then partitions in the table's order.
    u32 count;
    struct store_s *list[1 + SERVICE_PARTITIONS_MAX];
    // For each of 'whole.partitions', why it is ours but not usable; or NULL.
    const char *trouble[SERVICE_PARTITIONS_MAX];
    u32 troubled;
};

struct service_at_s {
    struct store_s *home;       // NULL for none
    u32 index;
};

#define homes_for_each(homes, home)                                     \
    for (struct store_s * const *home##_at = (homes)->list, *home       \
             ; home##_at < (homes)->list + (homes)->count && (home = *home##_at) \
             ; home##_at++)

// homes.c
int homes_open_disk(struct disk_s *disk, const struct options_s *options
                    , enum disk_access access);
void homes_read(struct homes_s *homes, const struct options_s *options);
void homes_require(struct homes_s *homes, const struct options_s *options
                   , enum disk_access access);
void homes_open(struct homes_s *homes, const struct options_s *options
                , enum disk_access access);
u64 homes_find_stranded(struct homes_s *homes, u32 index, struct store_s *home);
u32 homes_services(const struct homes_s *homes);

static inline int
homes_has_end(const struct homes_s *homes)
{
    return homes->count && homes->list[0] == &homes->whole;
}

static inline u64
homes_user_sectors(const struct homes_s *homes)
{
    const struct store_s *whole = &homes->whole;
    return homes_has_end(homes) ? whole->record.layout.hpa_start : whole->disk.sectors;
}

static inline int
homes_has_partitions(const struct homes_s *homes)
{
    return homes->count > (u32)homes_has_end(homes) || homes->troubled;
}

static inline int
homes_is_disk_of_services(const struct homes_s *homes)
{
    return service_partitions_only(&homes->whole.partitions);
}

#endif // homes.h
