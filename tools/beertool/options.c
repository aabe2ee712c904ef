// Parse the options and operands of one command.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <getopt.h> // getopt_long
#include <stdint.h> // UINT32_MAX
#include <stdio.h> // snprintf
#include "disk.h" // DISK_MIN_SECTOR
#include "flags.h" // EntryFlags
#include "message.h" // fail_usage
#include "number.h" // number_parse
#include "options.h" // struct options_s

// What getopt_long() returns: an operand, or one of these plus a number.
#define CODE_OPERAND    1
#define CODE_OPTION     0x100 // an 'enum option_id'
#define CODE_FLAG_ON    0x200 // the flag's mask
#define CODE_FLAG_OFF   0x300
#define CODE_NUMBER     0x0ff

#define FLAG_OPTION_SIZE 24

static const struct option PlainOptions[] = {
#define OPTION(id, name, argument) \
    [OPT_##id] = { name, argument, NULL, CODE_OPTION + OPT_##id }
    OPTION(HELP, "help", no_argument),
    OPTION(SECTOR_SIZE, "sector-size", required_argument),
    OPTION(JSON, "json", no_argument),
    OPTION(GROW, "grow", required_argument),
    OPTION(NAME, "name", required_argument),
    OPTION(SIZE, "size", required_argument),
    OPTION(LOAD_SECTORS, "load-sectors", required_argument),
    OPTION(LOAD_ADDRESS, "load-address", required_argument),
    OPTION(VENDOR_ID, "vendor-id", required_argument),
};

// The plain options, then --FLAG and --no-FLAG for each flag of an entry.
static const struct option *
options_table(void)
{
    static struct option table[ARRAY_SIZE(PlainOptions) + 2*ENTRY_FLAGS + 1];
    static char negated[ENTRY_FLAGS][FLAG_OPTION_SIZE];
    memcpy(table, PlainOptions, sizeof(PlainOptions));
    struct option *next = &table[ARRAY_SIZE(PlainOptions)];
    for (int i = 0; i < ENTRY_FLAGS; i++) {
        const struct flag_s *flag = &EntryFlags[i];
        snprintf(negated[i], sizeof(negated[i]), "no-%s", flag->name);
        *next++ = (struct option){
            .name = flag->name, .val = CODE_FLAG_ON + flag->mask };
        *next++ = (struct option){
            .name = negated[i], .val = CODE_FLAG_OFF + flag->mask };
    }
    return table;
}

static u32
options_sector_size(const char *text)
{
    u32 size = number_parse("sector-size", text, UINT32_MAX);
    if (size < DISK_MIN_SECTOR || size > DISK_MAX_SECTOR || (size & (size - 1)))
        fail_usage("--sector-size is 512, 1024, 2048 or 4096, not %s", text);
    return size;
}

static void
options_take_value(struct options_s *options, enum option_id id
                   , const char *value)
{
    const char *name = PlainOptions[id].name;
    switch (id) {
    case OPT_SECTOR_SIZE:
        options->sector_size = options_sector_size(value);
        break;
    case OPT_GROW:
        options->grow = number_parse_size(name, value);
        break;
    case OPT_NAME:
        options->name = value;
        break;
    case OPT_SIZE:
        options->size = number_parse_size(name, value);
        break;
    case OPT_LOAD_SECTORS:
        options->load_all = !strcmp(value, "all");
        if (!options->load_all)
            options->load_sectors = number_parse(name, value, UINT32_MAX);
        break;
    case OPT_LOAD_ADDRESS:
        options->load_address = number_parse(name, value, UINT32_MAX);
        break;
    case OPT_VENDOR_ID:
        options->vendor = number_parse(name, value, UINT16_MAX);
        break;
    default: // being given is all that it says
        break;
    }
}

// Of two options that contradict each other, the later holds.
static void
options_take(struct options_s *options, const struct syntax_s *syntax
             , const struct option *option)
{
    u8 number = option->val & CODE_NUMBER;
    enum option_id id = option->val < CODE_FLAG_ON ? number : OPT_ENTRY_FLAG;
    if (!((syntax->allowed | OPT(HELP)) & (1u << id)))
        fail_usage("%s does not take --%s", syntax->name, option->name);
    options->given |= 1u << id;
    if (id != OPT_ENTRY_FLAG) {
        options_take_value(options, id, optarg);
    } else if (option->val < CODE_FLAG_OFF) {
        options->flags_on |= number;
        options->flags_off &= ~number;
    } else {
        options->flags_off |= number;
        options->flags_on &= ~number;
    }
}

static void
options_take_operand(struct options_s *options, const struct syntax_s *syntax
                     , int index, const char *operand)
{
    if (index >= syntax->operands)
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
        int index = OPT_HELP; // -h, the only short option, leaves this alone
        int code = getopt_long(argc, argv, "-:h", table, &index);
        if (code < 0)
            break;
        if (code == ':')
            fail_usage("%s needs a value", word);
        if (code == '?')
            fail_usage("unknown option '%s'", word);
        if (code == CODE_OPERAND)
            options_take_operand(options, syntax, operands++, optarg);
        else
            options_take(options, syntax, &table[index]);
    }
    while (optind < argc) // those behind "--"
        options_take_operand(options, syntax, operands++, argv[optind++]);

    if (!(options->given & OPT(HELP))
        && (operands < syntax->operands || syntax->required & ~options->given))
        fail_usage("usage: beertool %s %s", syntax->name, syntax->synopsis);
}
