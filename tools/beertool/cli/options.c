// Parse and describe the options and operands of one command.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <getopt.h> // getopt_long
#include <stdint.h> // UINT32_MAX
#include <stdio.h> // printf
#include <string.h> // strlen
#include "beertool/cli/cli.h" // struct flag_s
#include "beertool/model/kind.h" // kind_by_name

// What getopt_long() returns: a letter, an operand, or one of these plus an id.
#define CODE_OPERAND    1
#define CODE_OPTION     0x100
#define CODE_NEGATED    0x200
#define CODE_ID         0x0ff

#define OPTION_TEXT_SIZE    48
#define HELP_COLUMN         26

static const struct option_s {
    const char *name;
    const char *value;  // what --help calls it; NULL for a switch
    const char *help;
    u64 max;            // of a number; 0 for a size or a text
    u32 longest;        // of a text that the firmware shows
    int negatable;
    char letter;
} Options[OPT_COUNT] = {
#define SWITCH(id, name, help, ...) \
    [OPT_##id] = { name, NULL, help, .max = 0, __VA_ARGS__ }
#define VALUE(id, name, value, help, most, ...) \
    [OPT_##id] = { name, value, help, .max = most, __VA_ARGS__ }
#define FLAG(id, name, help) SWITCH(id, name, help, .negatable = 1)
    VALUE(GROW, "grow", "SIZE", "enlarge the image to make the area", 0),
    VALUE(RESERVE, "reserve", "SIZE", "make it of free space at the end", 0),
    SWITCH(SHRINK, "shrink", "cut the area off the image"),
    SWITCH(PARTITION, "partition", "into a new service partition"),
    SWITCH(MOVE, "move", "the same, and may move what cannot be judged"),
    SWITCH(AT_END, "at-end", "the same, behind all others; moves nothing"),

    SWITCH(REPLACE, "replace", "update the service of that name, if there is one"),
    SWITCH(NO_KEEP, "no-keep", "free the version that is no longer current"),
    SWITCH(IF_MISSING, "if-missing", "succeed if it is a disk of services already"),
    VALUE(NAME, "name", "NAME", "1 to 32 ASCII characters, for the menu", 0
          , .longest = BEER_NAME_SIZE),
    VALUE(KIND, "kind", "KIND", "floppy, cd, disk, linux, data (default: by contents)"
          , 0),
    VALUE(INITRD, "initrd", "FILE", "a kernel's initrd; several are joined", 0
          , .negatable = 1),
    VALUE(APPEND, "append", "TEXT", "a kernel's arguments; several are joined", 0),
    VALUE(SIZE, "size", "SIZE", "size of the area (default: that of FILE)", 0),
    SWITCH(REHASH, "rehash", "accept its contents as they are now"),
    VALUE(LOAD_SECTORS, "load-sectors", "N|all"
          , "how much the firmware loads (default: 1)", UINT32_MAX),
    VALUE(LOAD_ADDRESS, "load-address", "N"
          , "where it loads and starts it (0x7c00)", UINT32_MAX),
    VALUE(VENDOR_ID, "vendor-id", "N", "the supplier's PCI vendor ID (0)"
          , UINT16_MAX),
    FLAG(BOOTABLE, "bootable", "offered in the boot menu (the default)"),
    FLAG(DIAGNOSTIC, "diagnostic", "a diagnostic service"),
    FLAG(THIS_BOOT, "this-boot", "the first diagnostic; this is not 'boot --once'"),
    FLAG(DRIVE_B, "drive-b", "drive B: on a normal boot; not bootable"),
    FLAG(HIDDEN, "hidden", "the firmware never shows or starts it"),
    FLAG(EMPTY, "empty", "reserved space; the firmware ignores it"),
    FLAG(READ_ONLY, "read-only", "the firmware refuses writes to it"),

    VALUE(DEVICE_NAME, "device-name", "TEXT", "header: up to 40 characters", 0
          , .longest = 40),
    VALUE(DEVICE_INDEX, "device-index", "N"
          , "header: INT 13h number; 0xff for any", UINT8_MAX),
    VALUE(REVISION, "revision", "N", "header: of the standard, as in 0x20"
          , UINT8_MAX),
    VALUE(HPA_START, "hpa-start", "SECTOR", "header: where the area starts"
          , UINT64_MAX),
    VALUE(REPORTED_GEOMETRY, "reported-geometry", "C/H/S[/BYTES/SECTORS]"
          , "header: the drive's own geometry", 0, .negatable = 1),
    VALUE(FORMATTED_GEOMETRY, "formatted-geometry", "C/H/S[/BYTES/SECTORS]"
          , "header: what INT 13h reports", 0, .negatable = 1),
    VALUE(TIME_STAMP, "time-stamp", "TIME"
          , "header: now, or as in 2001-09-30T12:00:00Z", 0, .negatable = 1),
    VALUE(RABCA, "rabca", "SECTOR", "header: boot code, if there is no directory"
          , UINT64_MAX, .negatable = 1),
    FLAG(DIRECTORY, "directory", "header: the record lists services"),
    FLAG(LBA, "lba", "header: the drive supports LBA"),
    FLAG(GENERATED, "generated", "header: the record is not on the medium"),

    VALUE(GEOMETRY, "geometry", "C/H/S", "cylinders, heads and sectors", 0),
    VALUE(MODEL, "model", "TEXT", "up to 15 characters", 0, .longest = 15),
    VALUE(SERIAL, "serial", "TEXT", "up to 19 characters", 0, .longest = 19),
    VALUE(CONTROLLER, "controller", "TEXT", "up to 15 characters", 0, .longest = 15),
    VALUE(INTERFACE, "interface", "N", "0 unknown, 1 ATA, 2 SCSI, ..."
          , UINT16_MAX),
    VALUE(DEVICE_TYPE, "device-type", "N", "as in SCSI; 0 is a hard disk"
          , UINT16_MAX),
    SWITCH(CLEAR, "clear", "remove the CCM sector"),

    VALUE(FALLBACK, "fallback", "NAME", "the service for when the system does not boot"
          , 0, .longest = BEER_NAME_SIZE, .negatable = 1),
    VALUE(TRIES, "tries", "N", "failed boots before the fallback (3); 0: no count"
          , UINT8_MAX),
    VALUE(WATCHDOG, "watchdog", "TIME", "reset a boot that is not good by then, as 10m"
          , 0, .negatable = 1),
    VALUE(ONCE, "once", "NAME", "the service for the next boot only", 0
          , .longest = BEER_NAME_SIZE, .negatable = 1),
    SWITCH(GOOD, "good", "mark this boot good; the first starts the count"),
    SWITCH(OFF, "off", "remove the boot state"),
    SWITCH(WAIT, "wait", "print 'overdue' if this boot is not good in time"),

    SWITCH(RECORD, "record", "only the record, for opt/parties/record/N"),
    VALUE(FROM, "from", "SECTOR", "use the record whose header is there"
          , UINT64_MAX - 1),
    SWITCH(JSON, "json", "print JSON; of a change, with --dry-run"),
    SWITCH(FORCE, "force", "go ahead where a refusal offers this"),
    SWITCH(VERBOSE, "verbose", "show each step of the plan", .letter = 'v'),
    SWITCH(DRY_RUN, "dry-run", "check everything, and write nothing"
           , .letter = 'n'),
    VALUE(FORMAT, "format", "FORMAT", "raw, qcow2, ... (default: by contents)"
          , 0, .letter = 'f'),
    VALUE(SECTOR_SIZE, "sector-size", "N"
          , "512 to 4096 (default: by contents, or 512)", UINT32_MAX),
    SWITCH(HELP, "help", "this text", .letter = 'h'),
};

const struct flag_s EntryFlags[] = {
    { BEER_ENTRY_BOOTABLE, OPT_BOOTABLE },
    { BEER_ENTRY_HIDDEN, OPT_HIDDEN },
    { BEER_ENTRY_EMPTY, OPT_EMPTY },
    { BEER_ENTRY_THIS_BOOT, OPT_THIS_BOOT },
    { BEER_ENTRY_READONLY, OPT_READ_ONLY },
    { BEER_ENTRY_DIAGNOSTIC, OPT_DIAGNOSTIC },
    { BEER_ENTRY_DRIVE_B, OPT_DRIVE_B },
    { 0 }
};

const struct flag_s HeaderFlags[] = {
    { BEER_CAP_REPORTED, OPT_REPORTED_GEOMETRY },
    { BEER_CAP_FORMATTED, OPT_FORMATTED_GEOMETRY },
    { BEER_CAP_DIRECTORY, OPT_DIRECTORY },
    { BEER_CAP_LBA, OPT_LBA },
    { BEER_CAP_TIMESTAMP, OPT_TIME_STAMP },
    { BEER_CAP_RABCA, OPT_RABCA },
    { BEER_CAP_GENERATED, OPT_GENERATED },
    { BEER_CAP_READONLY, OPT_READ_ONLY },
    { 0 }
};

const char *
options_name(enum option_id id)
{
    return Options[id].name;
}

void
options_describe(const struct syntax_s *syntax)
{
    for (int id = 0; id < OPT_COUNT; id++) {
        const struct option_s *option = &Options[id];
        if (!((syntax->allowed | OPTS_ALWAYS) >> id & 1))
            continue;
        int width = option->letter ? printf("  -%c, ", option->letter)
                                   : printf("  ");
        width += printf("--%s%s%s%s", option->negatable ? "[no-]" : ""
                        , option->name, option->value ? " " : ""
                        , option->value ?: "");
        if (width >= HELP_COLUMN) {
            putchar('\n');
            width = 0;
        }
        printf("%*s%s\n", HELP_COLUMN - width, "", option->help);
    }
}


/****************************************************************
 * Values
 ****************************************************************/

static void
options_take_size(const char *name, const char *text, u64 *bytes)
{
    char hint[SUGGEST_SIZE];
    if (!number_parse_size(text, bytes))
        return;
    if (errno == ERANGE)
        fail_usage("--%s %s is too large: sizes end at 8 EiB", name, text);
    fail_usage("--%s takes a size above zero, such as 1440K, 32M, 32MiB or"
               " 1.5G, not '%s'%s", name, text, suggest_size(hint, text));
}

// Three numbers of 32 bits, and perhaps more.
static struct geometry_values_s
options_take_geometry(enum option_id id, const char *text)
{
    struct geometry_values_s given = { 1, { 0 } };
    u64 *values = given.values;
    if (number_parse_list(text, values, 3
                          , id == OPT_GEOMETRY ? 3 : ARRAY_SIZE(given.values))
        || (values[0] | values[1] | values[2]) > UINT32_MAX)
        fail_usage("--%s takes %s, as in 1024/255/63, not '%s'", Options[id].name
                   , Options[id].value, text);
    if (id == OPT_GEOMETRY && (values[1] | values[2]) > UINT16_MAX)
        fail_usage("--geometry has at most %u heads and sectors", UINT16_MAX);
    for (; *text; text++)
        given.count += *text == '/' || *text == ',';
    return given;
}

// The firmware shows such a text.
static void
options_check_text(struct context_s *context, const struct option_s *option
                   , const char *text)
{
    char hint[SUGGEST_SIZE];
    for (const char *c = text; *c; c++)
        if ((u8)*c < ' ' || (u8)*c > '~')
            fail(context, "--%s has %s, which the firmware cannot show; use only"
                 " printable ASCII%s", option->name
                 , (u8)*c > 0x7f ? "an accent or a special character"
                 : "a control character", suggest_ascii(hint, text));
    if (strlen(text) > option->longest)
        fail(context, "--%s is too long, with %zu characters; use at most %u"
             , option->name, strlen(text), option->longest);
}

static void
options_take_value(struct context_s *context, struct request_s *request
                   , enum option_id id)
{
    const struct option_s *option = &Options[id];
    const char *text = request->texts[id];
    u64 *number = &request->numbers[id];
    char hint[SUGGEST_SIZE];
    if (id == OPT_LOAD_SECTORS && text_same(text, "all"))
        return;
    if (!strcmp(option->value, "SIZE"))
        options_take_size(option->name, text, number);
    if (option->max && number_parse(text, option->max, number))
        fail_usage("--%s takes a number from 0 to %llu (0x%llx), not '%s'%s", option->name
                   , option->max, option->max, text, suggest_number(hint, text));
    if (option->longest)
        options_check_text(context, option, text);
    if (!strncmp(option->value, "C/H/S", 5))
        *(id == OPT_REPORTED_GEOMETRY ? &request->reported_geometry : &request->geometry)
            = options_take_geometry(id, text);
    if (id == OPT_TIME_STAMP && text_same(text, "now"))
        *number = context_now(context);
    else if (id == OPT_TIME_STAMP && number_parse_time(text, number))
        fail_usage("--time-stamp takes 'now', or a time in UTC such as"
                   " 2001-09-30T12:00:00Z, not '%s'", text);
    if (id == OPT_WATCHDOG
        && (number_parse_duration(text, number) || *number > ESB_MOST_SECONDS))
        fail_usage("--watchdog takes up to %d seconds, as in 600, 600s or 10m; not '%s'"
                   , ESB_MOST_SECONDS, text);
    if (id == OPT_KIND && (int)(request->kind = kind_by_name(text)) < 0)
        fail_usage("--kind is floppy, cd, disk or linux, or data for what is never"
                   " started; not '%s'", text);
    if (id == OPT_SECTOR_SIZE && !sector_size_is_valid(*number))
        fail_usage("--sector-size is 512, 1024, 2048 or 4096, not %s", text);
    if (id == OPT_FORMAT && !format_by_name(text))
        fail_usage("--format is raw, qcow2, qcow, qed, vmdk, vdi, vhdx, vpc, parallels,"
                   " bochs, cloop or dmg, not '%s'", text);
}

static struct flag_changes_s
options_take_flags(const struct request_s *request, const struct flag_s *flag)
{
    struct flag_changes_s changes = { 0 };
    for (; flag->mask; flag++)
        if (request->given >> flag->option & 1)
            *(request->negated >> flag->option & 1 ? &changes.clear
              : &changes.set) |= flag->mask;
    return changes;
}


/****************************************************************
 * Parsing
 ****************************************************************/

static const struct option *
options_table(void)
{
    static struct option table[2 * OPT_COUNT + 1];
    static char negated[OPT_COUNT][OPTION_TEXT_SIZE];
    struct option *next = table;
    for (int id = 0; id < OPT_COUNT; id++) {
        const struct option_s *option = &Options[id];
        *next++ = (struct option){
            option->name, !!option->value, NULL, CODE_OPTION + id };
        snprintf(negated[id], sizeof(negated[id]), "no-%s", option->name);
        if (option->negatable)
            *next++ = (struct option){ negated[id], 0, NULL, CODE_NEGATED + id };
    }
    return table;
}

// Of two options that contradict each other, the later holds.  Initrds and arguments
// add up.
static void
options_take(struct context_s *context, struct request_s *request
             , const struct syntax_s *syntax, int code)
{
    int id = code & CODE_ID;
    if (code < CODE_OPTION)
        for (id = 0; Options[id].letter != code; id++)
            ;
    u64 bit = 1ULL << id;
    if (!((syntax->allowed | OPTS_ALWAYS) & bit))
        fail_usage("%s does not take --%s", syntax->name, Options[id].name);
    const char *before = request->texts[id];
    request->given |= bit;
    request->negated = (request->negated & ~bit) | (code >= CODE_NEGATED ? bit : 0);
    request->texts[id] = code < CODE_NEGATED && Options[id].value ? optarg : NULL;
    if (id == OPT_APPEND && before && *before)
        request->texts[id] = context_format(context, "%s%s%s", before, *optarg ? " " : ""
                                            , optarg);
    if (id == OPT_INITRD && code >= CODE_NEGATED)
        request->initrd_count = 0;
    else if (id == OPT_INITRD)
        request->initrds[request->initrd_count++].path = optarg;
}

static void
options_take_operand(struct request_s *request, const struct syntax_s *syntax
                     , int index, const char *operand)
{
    if (index >= syntax->most_operands)
        fail_usage("'%s' is one argument too many: beertool %s %s"
                   , operand, syntax->name, syntax->synopsis);
    request->operands[index] = operand;
}

static void
options_check_together(const struct request_s *request, const struct syntax_s *syntax
                       , int operands)
{
    static const u64 exclusions[][2] = {
        { OPT(GROW), OPT(RESERVE) }, { OPTS_AREA, OPTS_PARTITION }
            , { OPT(MOVE), OPT(AT_END) },
        { OPT(BOOTABLE), OPT(DRIVE_B) }, { OPTS_LINUX, OPTS_FLOPPY }
            , { OPTS_CCM, OPT(CLEAR) },
        { OPTS(FALLBACK, GOOD), OPT(OFF) }, { OPTS(FALLBACK, OFF), OPT(WAIT) },
    };
    if (operands < syntax->least_operands)
        fail_usage("usage: beertool %s %s", syntax->name, syntax->synopsis);
    if (syntax->one_of && !(syntax->one_of & request->given))
        fail_usage("%s needs %s; usage: beertool %s %s", syntax->name
                   , syntax->one_of == OPT(NAME) ? "--name NAME"
                   : syntax->one_of == OPTS_AREA ? "--grow or --reserve" : "an option"
                   , syntax->name, syntax->synopsis);
    for (u32 i = 0; i < ARRAY_SIZE(exclusions); i++) {
        u64 these = request_asks(request, exclusions[i][0]);
        u64 those = request_asks(request, exclusions[i][1]);
        if (these && those)
            fail_usage("--%s and --%s exclude each other"
                       , Options[__builtin_ctzll(these)].name
                       , Options[__builtin_ctzll(those)].name);
    }
}

// Fill a blank request from a command line whose first word is the command.
void
options_parse(struct context_s *context, struct request_s *request
              , const struct syntax_s *syntax, int argc, char **argv)
{
    const struct option *table = options_table();
    int operands = 0;
    request->initrds = context_alloc(context, argc * sizeof(*request->initrds));
    for (;;) {
        const char *word = argv[optind];
        int code = getopt_long(argc, argv, "-:hnvf:", table, NULL);
        if (code < 0)
            break;
        if (code == ':')
            fail_usage("%s needs a value", word);
        if (code == '?')
            fail_usage("unknown option '%s'", word);
        if (code == CODE_OPERAND)
            options_take_operand(request, syntax, operands++, optarg);
        else
            options_take(context, request, syntax, code);
    }
    while (optind < argc) // those behind "--"
        options_take_operand(request, syntax, operands++, argv[optind++]);
    for (int id = 0; id < OPT_COUNT; id++) {
        request->names[id] = Options[id].name;
        if (request->texts[id])
            options_take_value(context, request, id);
    }
    request->entry_flags = options_take_flags(request, EntryFlags);
    request->header_flags = options_take_flags(request, HeaderFlags);
    if (!GIVEN(request, HELP))
        options_check_together(request, syntax, operands);
}
