// Parse and describe the options and operands of one command.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <getopt.h> // getopt_long
#include <stdint.h> // UINT32_MAX
#include <stdio.h> // snprintf
#include "beertool/cli/message.h" // fail_usage
#include "beertool/cli/number.h" // number_parse
#include "beertool/cli/options.h" // struct options_s
#include "beertool/cli/suggest.h" // suggest_size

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

    VALUE(NAME, "name", "NAME", "1 to 32 ASCII characters, for the menu", 0),
    VALUE(KIND, "kind", "KIND", "floppy, cd, disk or linux (default: by contents)", 0),
    VALUE(INITRD, "initrd", "FILE", "a kernel's initrd", 0),
    VALUE(APPEND, "append", "TEXT", "a kernel's arguments", 0),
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
    FLAG(THIS_BOOT, "this-boot", "the first choice for a diagnostic boot"),
    FLAG(DRIVE_B, "drive-b", "drive B: on a normal boot; not bootable"),
    FLAG(HIDDEN, "hidden", "the firmware never shows or starts it"),
    FLAG(EMPTY, "empty", "reserved space; the firmware ignores it"),
    FLAG(READ_ONLY, "read-only", "the firmware refuses writes to it"),

    VALUE(DEVICE_NAME, "device-name", "TEXT", "header: up to 40 characters", 0),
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
    VALUE(MODEL, "model", "TEXT", "up to 15 characters", 0),
    VALUE(SERIAL, "serial", "TEXT", "up to 19 characters", 0),
    VALUE(CONTROLLER, "controller", "TEXT", "up to 15 characters", 0),
    VALUE(INTERFACE, "interface", "N", "0 unknown, 1 ATA, 2 SCSI, ..."
          , UINT16_MAX),
    VALUE(DEVICE_TYPE, "device-type", "N", "as in SCSI; 0 is a hard disk"
          , UINT16_MAX),
    SWITCH(CLEAR, "clear", "remove the CCM sector"),

    VALUE(FROM, "from", "SECTOR", "use the record whose header is there"
          , UINT64_MAX - 1),
    SWITCH(JSON, "json", "print JSON"),
    SWITCH(FORCE, "force", "go ahead where a refusal offers this"),
    SWITCH(DRY_RUN, "dry-run", "check everything, and write nothing"
           , .letter = 'n'),
    VALUE(FORMAT, "format", "FORMAT", "raw, qcow2, ... (default: by contents)"
          , 0, .letter = 'f'),
    VALUE(SECTOR_SIZE, "sector-size", "N"
          , "512 to 4096 (default: by contents, or 512)", UINT32_MAX),
    SWITCH(HELP, "help", "this text", .letter = 'h'),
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

static void
options_take_value(struct options_s *options, enum option_id id
                   , const char *text)
{
    const struct option_s *option = &Options[id];
    u64 *number = &options->numbers[id];
    char hint[SUGGEST_SIZE];
    options->texts[id] = text;
    if (id == OPT_LOAD_SECTORS && text_same(text, "all"))
        return;
    if (!strcmp(option->value, "SIZE"))
        options_take_size(option->name, text, number);
    if (option->max && number_parse(text, option->max, number))
        fail_usage("--%s takes a number from 0 to %llu (0x%llx), not '%s'%s"
                   , option->name, option->max, option->max, text
                   , suggest_number(hint, text));
}

// Of two options that contradict each other, the later holds.
static void
options_take(struct options_s *options, const struct syntax_s *syntax, int code)
{
    int id = code & CODE_ID;
    if (code < CODE_OPTION)
        for (id = 0; Options[id].letter != code; id++)
            ;
    u64 bit = 1ULL << id;
    if (!((syntax->allowed | OPTS_ALWAYS) & bit))
        fail_usage("%s does not take --%s", syntax->name, Options[id].name);
    options->given |= bit;
    options->negated &= ~bit;
    options->texts[id] = NULL;
    if (code >= CODE_NEGATED)
        options->negated |= bit;
    else if (Options[id].value)
        options_take_value(options, id, optarg);
}

static void
options_take_operand(struct options_s *options, const struct syntax_s *syntax
                     , int index, const char *operand)
{
    if (index >= syntax->most_operands)
        fail_usage("'%s' is one argument too many: beertool %s %s"
                   , operand, syntax->name, syntax->synopsis);
    options->operands[index] = operand;
}

// Fill 'options' from a command line whose first word is the command.
void
options_parse(struct options_s *options, const struct syntax_s *syntax
              , int argc, char **argv)
{
    const struct option *table = options_table();
    int operands = 0;
    memset(options, 0, sizeof(*options));
    for (;;) {
        const char *word = argv[optind];
        int code = getopt_long(argc, argv, "-:hnf:", table, NULL);
        if (code < 0)
            break;
        if (code == ':')
            fail_usage("%s needs a value", word);
        if (code == '?')
            fail_usage("unknown option '%s'", word);
        if (code == CODE_OPERAND)
            options_take_operand(options, syntax, operands++, optarg);
        else
            options_take(options, syntax, code);
    }
    while (optind < argc) // those behind "--"
        options_take_operand(options, syntax, operands++, argv[optind++]);

    if (!GIVEN(options, HELP)
        && (operands < syntax->least_operands
            || (syntax->one_of && !(syntax->one_of & options->given))))
        fail_usage("usage: beertool %s %s", syntax->name, syntax->synopsis);
}


/****************************************************************
 * Values that a command asks for
 ****************************************************************/

void
options_exclude(const struct options_s *options, u64 these, u64 those)
{
    these &= options->given & ~options->negated;
    those &= options->given & ~options->negated;
    if (these && those)
        fail_usage("--%s and --%s exclude each other"
                   , Options[__builtin_ctzll(these)].name
                   , Options[__builtin_ctzll(those)].name);
}

// If the option was given, fill a field with its text, and NULs after that.
void
options_get_text(const struct options_s *options, enum option_id id
                 , char *field, size_t size, size_t longest)
{
    const char *text = options->texts[id], *name = Options[id].name;
    if (!text)
        return;
    char hint[SUGGEST_SIZE];
    size_t length = strlen(text);
    for (size_t i = 0; i < length; i++)
        if ((u8)text[i] < ' ' || (u8)text[i] > '~')
            fail("--%s has %s, which the firmware cannot show; use only printable"
                 " ASCII%s", name, (u8)text[i] > 0x7f ? "an accent or a special"
                 " character" : "a control character", suggest_ascii(hint, text));
    if (length > longest)
        fail("--%s is too long, with %zu characters; use at most %zu"
             , name, length, longest);
    memset(field, 0, size);
    memcpy(field, text, length);
}

// If the option was given, take three numbers of 32 bits, and perhaps more.
void
options_get_geometry(const struct options_s *options, enum option_id id
                     , u64 *values, int most)
{
    const char *text = options->texts[id];
    if (text && (number_parse_list(text, values, 3, most)
                 || (values[0] | values[1] | values[2]) > UINT32_MAX))
        fail_usage("--%s takes %s, as in 1024/255/63, not '%s'"
                   , Options[id].name, Options[id].value, text);
}
