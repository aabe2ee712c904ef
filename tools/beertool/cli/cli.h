// The command line: what is typed, what is printed, and the commands between the two.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_CLI_H
#define __BEERTOOL_CLI_H

#include <stddef.h> // size_t
#include "beertool/io/image.h" // enum disk_access
#include "beertool/plan/planners.h" // planner_f

#define EXIT_REFUSED    1
#define EXIT_USAGE      2
#define SUGGEST_SIZE    160

// What a command accepts.
struct syntax_s {
    const char *name;
    const char *synopsis;
    int least_operands, most_operands;
    u64 allowed;        // OPT() bits, beside OPTS_ALWAYS
    u64 one_of;         // at least one of these is needed
};

struct flag_s {
    u16 mask;
    enum option_id option; // its name serves in tables and in JSON too
};

// change.c
struct disk_s *open_disk(struct context_s *context, const struct request_s *request
                         , enum disk_access access);
void change_disk(struct context_s *context, struct request_s *request, planner_f *planner
                 , const char *input);
int names_backup(const struct request_s *request);
void command_restore(struct context_s *context, struct request_s *request);
void command_add(struct context_s *context, struct request_s *request);
void command_set(struct context_s *context, struct request_s *request);
void command_create(struct context_s *context, struct request_s *request);

// boot.c
void command_boot(struct context_s *context, struct request_s *request);

// export.c
void command_extract(struct context_s *context, struct request_s *request);
void command_backup(struct context_s *context, struct request_s *request);

// list.c
void command_list(struct context_s *context, struct request_s *request);

// show.c
struct layout_s *read_layout(struct context_s *context, const struct request_s *request
                             , enum disk_access access);
void command_verify(struct context_s *context, struct request_s *request);
void command_ccm(struct context_s *context, struct request_s *request);

// options.c; each list of flags ends in a mask of zero
extern const struct flag_s EntryFlags[], HeaderFlags[];
const char *options_name(enum option_id id);
void options_describe(const struct syntax_s *syntax);
void options_parse(struct context_s *context, struct request_s *request
                   , const struct syntax_s *syntax, int argc, char **argv);

// number.c; each parser returns 0, or -1 with errno EINVAL or ERANGE
int number_parse(const char *text, u64 max, u64 *value);
int number_parse_list(const char *text, u64 *values, int least, int most);
int number_parse_size(const char *text, u64 *bytes);
int number_parse_duration(const char *text, u64 *seconds);
int number_parse_time(const char *text, u64 *seconds);
const char *suggest_size(char *dest, const char *text);
const char *suggest_number(char *dest, const char *text);
const char *suggest_ascii(char *dest, const char *text);

// json.c; 'key' is NULL for the top and inside an array
void json_open(const char *key, char bracket);
void json_close(char bracket);
void json_null(const char *key);
void json_boolean(const char *key, int value);
void json_number(const char *key, u64 value);
void json_field(const char *key, const char *field, size_t size);
void json_string(const char *key, const char *text);
void json_number_if(const char *key, int applies, u64 value);

// print.c
void print_warnings(struct context_s *context);
int print_outcome(struct context_s *context, int is_dry_run);
void fail_usage(const char *format, ...) PRINTF_LIKE(1) NORETURN;
void print_progress(const char *label, int percent);

#endif // cli.h
