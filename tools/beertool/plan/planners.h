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

// The table, an empty partition, and the table's backup.
#define CREATE_BYTES (3 * TABLE_GRAIN_BYTES)

typedef void planner_f(struct plan_s *plan, const struct layout_s *layout
                       , const struct request_s *request);

// A service that is to get a place.
struct service_s {
    struct beer_entry_s entry;  // gets a start that counts from the disk's
    const struct details_row_s *item;
    struct body_s body;
    u32 partition;              // gets its number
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

// restore.c
void plan_restore(struct plan_s *plan, const struct layout_s *layout
                  , const struct request_s *request);

// remove.c
void plan_tidy_metadata(struct plan_s *plan, struct area_s *area);
void plan_remove(struct plan_s *plan, const struct layout_s *layout
                 , const struct request_s *request);

// set.c
int plan_set_metadata(struct plan_s *plan, struct area_s *area, struct details_s *table);
int set_check_service(const struct area_s *area, int rehash);
void plan_set(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request);

// destroy.c
void plan_destroy(struct plan_s *plan, const struct layout_s *layout
                  , const struct request_s *request);

// ccm.c
void plan_ccm(struct plan_s *plan, const struct layout_s *layout
              , const struct request_s *request);

// partition.c
void plan_wipe_partition(struct plan_s *plan, const struct area_s *old, u64 limit);
void partitions_warn_of_live(const struct layout_s *after, u32 number);
int plan_add_partitions(struct plan_s *plan, const struct request_s *request
                        , struct service_s *services, u32 count, int replaces);
void plan_create(struct plan_s *plan, const struct layout_s *layout
                 , const struct request_s *request);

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
                                  , enum service_kind kind);
void service_hash(struct service_s *service, const struct disk_s *disk);

#endif // planners.h
