// The planners.  Each turns a layout and a request into steps, and writes nothing.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PLANNERS_H
#define __BEERTOOL_PLANNERS_H

#include "beertool/plan/plan.h" // struct plan_s
#include "beertool/plan/request.h" // struct request_s

#define NOTE_LIVE_SYSTEM \
    "a live system will not find its ISO here once its kernel runs;" \
    " --partition puts it where it does."

#define SHARED_NAME "Services" // of a partition that is not named after its service

// The table, an empty partition, and the table's backup.
#define CREATE_BYTES (3 * TABLE_GRAIN_BYTES)

typedef void planner_f(struct plan_s *plan, const struct layout_s *layout
                       , const struct request_s *request);

// What becomes of the metadata, from the best to the worst.
enum metadata_fate { METADATA_GETS_ITEM, METADATA_STAYS, METADATA_GOES };

// Where one more entry and its sectors go in a record.
struct placement_s {
    // What else the caller asks for
    u32 more_bytes;             // of metadata
    int is_versioned;           // the service must get its item
    const struct beer_entry_s *reused; // an entry of 'area' whose sectors it takes

    enum metadata_fate fate;
    struct area_s area;         // as it is just before the service is listed
    u64 start;                  // of the service
    int blocker;                // the entry that makes way for the directory, or -1
    struct details_s *table;    // the new metadata,
    struct extent_s place;      // and where it goes
};

// A service partition that is to be.
struct new_partition_s {
    struct extent_s run;
    u64 lead, filled;   // where its services start and end, from its own start
    struct details_s *metadata;
    u32 count;
    const struct service_s *first;
};

// A protected area that is to be.
struct new_area_s {
    u64 start;
    u64 sectors;        // of the disk, once it has the area
    u64 stranded;       // the header of a record that is given up, or 0
    int is_vouched;     // the user has said that the space is free
};

// make.c
const struct plan_s *plan_make(const struct disk_s *disk, const struct request_s *request
                               , planner_f *planner);

// add.c
void plan_add(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request);

// replace.c
void plan_replace(struct plan_s *plan, const struct request_s *given);
void plan_rollback(struct plan_s *plan, const struct layout_s *layout
                   , const struct request_s *request);

// switch_entry.c
void entry_untag(struct beer_entry_s *entry);
struct placement_s *switch_find_room(const struct plan_s *plan, struct service_at_s at
                                     , const struct service_s *new, int reused
                                     , int *has_room);
u64 plan_switch_entry(struct plan_s *plan, struct service_at_s at, struct service_s new
                      , const struct placement_s *to, u16 id);

// switch_partition.c
u64 plan_switch_partition(struct plan_s *plan, const struct request_s *request
                          , struct service_at_s at, const struct service_s *new, u16 id
                          , const struct area_s *kept);
void plan_switch_back(struct plan_s *plan, const struct request_s *request
                      , struct service_at_s at, const struct area_s *kept
                      , struct service_s old, u16 id);

// restore.c
void plan_restore(struct plan_s *plan, const struct layout_s *layout
                  , const struct request_s *request);

// remove.c
int plan_remove_version(struct plan_s *plan, struct service_at_s at);
void plan_drop_kept(struct plan_s *plan, struct service_at_s kept);
const struct area_s *layout_unfinished(const struct layout_s *layout);
void plan_finish_removal(struct plan_s *plan, const struct area_s *area
                         , const char *more);
void plan_remove(struct plan_s *plan, const struct layout_s *layout
                 , const struct request_s *request);

// set.c
int set_check_service(const struct area_s *area, int rehash);
void plan_set(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request);

// destroy.c
void plan_destroy(struct plan_s *plan, const struct layout_s *layout
                  , const struct request_s *request);

// boot.c
void plan_boot(struct plan_s *plan, const struct layout_s *layout
               , const struct request_s *request);
void plan_follow_boot(struct plan_s *plan, const struct request_s *request
                      , const struct layout_s *before);

// boot_place.c
void plan_write_boot(struct plan_s *plan, struct boot_s boot);
int plan_place_boot(struct plan_s *plan, struct boot_state_s state
                    , const struct area_s *except, const struct request_s *may_allocate);

// ccm.c
void plan_ccm(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request);

// partition.c
int partition_put(struct new_partition_s *new, struct service_s *service
                  , const struct disk_s *disk);
void partition_reserve(struct plan_s *plan, const struct new_partition_s *new);
const struct area_s *partition_fill(struct plan_s *plan, const struct new_partition_s *new
                                    , const struct service_s *services, u32 count
                                    , u32 index);
int partitions_require_slots(const struct layout_s *layout, const struct table_s *table
                             , u32 count, u32 leaving, const char *remedy);
void partitions_warn_of_live(const struct layout_s *after, u32 number);
int plan_add_partitions(struct plan_s *plan, const struct request_s *request
                        , struct service_s *services, u32 count, int replaces);

// kept_partition.c
const struct area_s *plan_open_lead(struct plan_s *plan, const struct area_s *area);
struct extent_s plan_keep_partition(struct plan_s *plan, const struct area_s *old
                                    , struct service_s service, u16 id);
void plan_mark_spare(struct plan_s *plan, struct extent_s run, const char *purpose);
void plan_wipe_partition(struct plan_s *plan, const struct area_s *old, u64 limit);

// services_disk.c
int partition_is_placeholder(const struct layout_s *layout, const struct area_s *area);
void plan_reclaim_placeholder(struct plan_s *plan, struct table_s *table);
void plan_create(struct plan_s *plan, const struct layout_s *layout
                 , const struct request_s *request);

// place.c
int place_find_room(const struct plan_s *plan, struct placement_s *to
                    , const struct area_s *area, const struct service_s *service);
void place_refuse(const struct placement_s *to, u64 sectors);
int place_check_directory(const struct area_s *area);
struct area_s *place_prepare(struct plan_s *plan, const struct area_s *old
                             , const struct placement_s *placement);
int place_has_room(const struct plan_s *plan, const struct area_s *area
                   , const struct service_s *service);

// allocate.c
u64 plan_allocate(struct plan_s *plan, struct table_s *table
                  , const struct request_s *request, u64 count, u64 *end);

// move_partition.c
const char *move_why_not(const struct disk_s *disk, struct extent_s run, int insists);
void plan_move_end(struct plan_s *plan, struct table_s *table, struct move_s *move);
void plan_resume_move(struct plan_s *plan, struct table_s *table
                      , const struct move_s *move, int insists);

// move_record.c
const struct record_s *plan_move_area(struct plan_s *plan, const struct area_s *old);
void plan_move(struct plan_s *plan, const struct layout_s *layout
               , const struct request_s *request);

// new_area.c
u64 new_area_wanted(const struct disk_s *disk, const struct request_s *request);
int new_area_has_grown(const struct disk_s *disk, u64 start, u64 count);
struct new_area_s new_area_choose(struct plan_s *plan, const struct request_s *request
                                  , u64 count, const struct beer_header_s *replaced);
struct area_s *new_area_begin(struct plan_s *plan, const struct new_area_s *new);
void plan_new_area(struct plan_s *plan, const struct new_area_s *new
                   , const struct area_s *area);
void plan_init(struct plan_s *plan, const struct layout_s *layout
               , const struct request_s *request);

// service.c
const char *service_option_error(struct context_s *context
                                 , const struct request_s *request, u32 kind);
void service_change_entry(const struct disk_s *disk, struct beer_entry_s *entry, u32 kind
                          , const struct request_s *request, u64 content_sectors);
void service_note_this_boot(const struct layout_s *layout, const struct request_s *request
                            , const struct beer_entry_s *except);
void plan_require_start(struct plan_s *plan, const char *name, const char *error);
int plan_require_bootable(struct plan_s *plan, const char *name, struct body_s body
                          , u32 kind, const struct beer_entry_s *entry);
enum service_kind service_choose_kind(const struct request_s *request);
struct service_s service_describe(struct plan_s *plan, const struct request_s *request
                                  , enum service_kind kind
                                  , const struct beer_entry_s *old);
int service_check(struct plan_s *plan, const struct request_s *request
                  , const struct service_s *service);
void service_hash(struct service_s *service, const struct disk_s *disk);

#endif // planners.h
