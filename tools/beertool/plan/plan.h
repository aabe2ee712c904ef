// A plan: every change that a command is to make to a disk, in order, as a value.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_PLAN_H
#define __BEERTOOL_PLAN_H

#include "beertool/model/layout.h" // struct layout_s

#define FORCE_REMEDY "give --force"

enum step_action {
    STEP_GROW,          // the source is the new last sector
    STEP_COPY,          // zeros follow the source
    STEP_ZERO,
    STEP_WRITE,         // in one request
    STEP_BARRIER,       // no later step reaches the medium before the earlier ones
    STEP_SHRINK,
};

#define STEP_SWITCH     (1<<0) // it changes what a reader of the disk finds
#define STEP_TABLE      (1<<1) // it writes a part of the partition table
#define STEP_RECORD     (1<<2) // or of a record
#define STEP_IF_CHEAP   (1<<3) // zeros that are left out if they must be written
#define STEP_BOOT_STATE (1<<4) // a copy of that, which no mounted service looks at

struct step_s {
    struct step_s *next;
    enum step_action action;
    u32 flags;
    struct extent_s extent;     // in sectors
    const char *purpose;
    struct body_s source;       // if that is on the disk itself, in 'before'
    const struct step_s *checks; // of a barrier: the copy that is then read back, or NULL
    const char *remedy;         // for an image that cannot be resized so
    const struct disk_s *before, *after; // the disk, as it will read then
};

// The doubts that --force can waive.  None is the loss of a volume that can be seen.
enum finding {
    FINDING_UNMEASURED_VOLUME,  // space is taken beside a volume that may fill the disk
    FINDING_OVERWRITE,          // data in the area may be such a volume's
    FINDING_UNKNOWN_DATA,       // there is no table to say that it is not needed
    FINDING_END_METADATA,
    FINDING_HOST_ROOM,
    FINDING_CASPER,
    FINDING_NOT_BOOTABLE,
    FINDING_STRANDED_RECORD,
    FINDING_DAMAGED_RECORD,
    FINDING_READ_ONLY_RECORD,
    FINDING_EXISTING_SERVICES,
    FINDING_BOOT_CODE,
    FINDING_COUNT
};

#define FINDING(name) (1U << FINDING_##name)

struct given_up_s {
    struct given_up_s *next;
    struct extent_s extent;
};

struct plan_s {
    struct context_s *context;
    const struct disk_s *disk;  // as it is
    const struct disk_s *view;  // as it will be after the steps so far
    const struct layout_s *found; // of the disk as it is
    const struct layout_s *layout; // that the request was planned on, after any recovery
    struct step_s *steps, *last;
    const struct step_s *recovery; // the last step that clears up after an earlier run
    const struct step_s *commit; // the step with which the request takes effect
    const struct step_s *last_switch;
    int checks_copies;          // each further one is read back

    // What the planner tells the check.
    u32 waivable, waived;       // FINDING() bits
    const char *remedy;         // for a finding about volumes or data
    int takes_space;            // it relies on knowing where the user's data ends,
    struct extent_s taken;      // and these sectors cease to be the user's
    struct given_up_s *given_up; // sectors whose contents are ours, and not needed
};

// commit.c
int plan_commit(const struct plan_s *plan, struct disk_s *disk);

// check.c
int plan_check(struct plan_s *plan);

// table_steps.c
void plan_write_main_gpt(struct plan_s *plan, const struct table_s *table);
void plan_write_table(struct plan_s *plan, struct table_s *table, u64 end);
int plan_require_room(struct plan_s *plan, u64 start, const char *remedy);
void plan_end_gpt(struct plan_s *plan, u64 end, int is_vouched);
void plan_clear_taken(struct plan_s *plan, u64 start, u64 end);

// record_steps.c
struct area_s *plan_edit(struct plan_s *plan, const struct area_s *area);
struct area_s *plan_begin_partition(struct plan_s *plan, struct extent_s run, u64 lead);
void plan_write_header(struct plan_s *plan, const struct area_s *area
                       , const char *purpose);
void plan_write_record(struct plan_s *plan, const struct area_s *area, u32 first_entry
                       , const char *purpose);
void plan_write_entry(struct plan_s *plan, struct area_s *area, u32 index
                      , struct beer_entry_s entry, const char *purpose);
const struct step_s *plan_remove_entry(struct plan_s *plan, struct area_s *area
                                       , u32 index);
void plan_erase_iso(struct plan_s *plan, struct area_s *area);
struct details_s *area_carry_metadata(const struct area_s *area, int except);
int plan_avoids_data(const struct plan_s *plan, const struct area_s *area);
struct extent_s plan_place_metadata(const struct plan_s *plan, const struct area_s *area
                                    , struct details_s *table, struct extent_s service);
void plan_drop_metadata(struct plan_s *plan, struct area_s *area);
void plan_write_metadata(struct plan_s *plan, struct area_s *area, struct details_s *table
                         , struct extent_s place);
int plan_set_metadata(struct plan_s *plan, struct area_s *area, struct details_s *table);
void plan_tidy_metadata(struct plan_s *plan, struct area_s *area);

// plan.c
void plan_barrier(struct plan_s *plan);
void plan_write(struct plan_s *plan, struct extent_s extent, const void *data, u32 flags
                , const char *purpose);
void plan_switch(struct plan_s *plan, u64 lba, const void *data, const char *purpose);
void plan_copy(struct plan_s *plan, struct extent_s extent, struct body_s source
               , const char *purpose);
void plan_copy_within(struct plan_s *plan, u64 to, struct extent_s from
                      , const char *purpose);
void plan_zero(struct plan_s *plan, u64 start, u64 end, u32 flags, const char *purpose);
void plan_discard(struct plan_s *plan, u64 start, u64 end, const char *purpose);
void plan_grow(struct plan_s *plan, u64 sectors, const void *last_sector, u32 flags
               , const char *purpose, const char *remedy);
void plan_shrink(struct plan_s *plan, u64 sectors, u32 flags, const char *purpose
                 , const char *remedy);
void plan_mark_commit(struct plan_s *plan);
int plan_finding(struct plan_s *plan, enum finding finding, const char *format
                 , ...) PRINTF_LIKE(3);
int plan_require_writable(struct plan_s *plan, const struct area_s *area);
void plan_take(struct plan_s *plan, u64 start, u64 end);
void plan_give_up(struct plan_s *plan, struct extent_s extent);
int plan_gives_up(const struct plan_s *plan, u64 lba);
u64 plan_find_conflict(const struct plan_s *plan, struct extent_s extent
                       , struct body_s source, int is_record);
const struct layout_s *plan_reload(struct plan_s *plan, u64 from);

static inline int
plan_can_waive(const struct plan_s *plan, enum finding finding)
{
    return plan->waivable >> finding & 1;
}

static inline int
step_copies_within(const struct step_s *step)
{
    return step->action == STEP_COPY && step->source.disk == step->before;
}

// A step's source, once the steps before it have been carried out on 'disk'.
static inline struct body_s
step_real_source(const struct step_s *step, const struct disk_s *disk)
{
    return (struct body_s){ step_copies_within(step) ? disk : step->source.disk
                            , step->source.start, step->source.bytes };
}

#endif // plan.h
