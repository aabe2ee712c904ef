// beertool: manage the PARTIES service areas of a disk or a disk image.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <fcntl.h> // open
#include <locale.h> // setlocale
#include <signal.h> // signal
#include <stdio.h> // printf
#include <string.h> // strcmp
#include <unistd.h> // isatty
#include "beertool/cli/cli.h" // struct syntax_s

// A command that changes a disk can show its plan.
#define OPTS_CHANGE (OPT(JSON) | OPT(VERBOSE) | OPT(FORCE))

static const struct command_s {
    struct syntax_s syntax;
    const char *summary;
    const char *example;
    // One of these: the second for a change that needs nothing but its planner.
    void (*run)(struct context_s *context, struct request_s *request);
    planner_f *planner;
} Commands[] = {
    {
        { "add", "DISK FILE --name NAME [--partition] [--replace] [OPTION...]", 2, 2
          , (OPTS_ENTRY & ~OPT(REHASH)) | OPTS_PARTITION | OPTS(REPLACE, NO_KEEP)
          | OPTS_CHANGE, OPT(NAME) },
        "Make a service of an ISO, a kernel, or a disk or floppy image.",
        "add vm.qcow2 rescue.iso --name Rescue --partition", .run = command_add
    }, {
        { "boot", "[DISK] [--fallback NAME] [--once NAME] [--good] [OPTION...]", 0, 1
          , OPTS(FALLBACK, WAIT) | OPTS(MOVE, AT_END) | OPTS_CHANGE, 0 },
        "Show or set what starts when the system fails, or at the next boot.",
        "boot vm.qcow2 --fallback Rescue --watchdog 10m", .run = command_boot
    }, {
        { "rollback", "DISK NAME", 2, 2, OPT(NO_KEEP) | OPTS_CHANGE, 0 },
        "Exchange a service for the version that add --replace has kept.",
        "rollback vm.qcow2 Rescue", .planner = plan_rollback
    }, {
        { "list", "DISK [--json]", 1, 1, OPT(JSON) | OPT(FROM), 0 },
        "Show the layout of the disk, the record and its services.",
        "list vm.qcow2", .run = command_list
    }, {
        { "extract", "DISK NAME FILE [--initrd FILE]", 3, 3
          , OPT(INITRD) | OPT(FROM) | OPT(FORCE), 0 },
        "Copy a service to FILE.",
        "extract vm.qcow2 Rescue copy.img", .run = command_extract
    }, {
        { "set", "DISK [NAME] OPTION...", 1, 2
          , (OPTS_ENTRY & ~(OPT(SIZE) | OPT(KIND) | OPT(INITRD))) | OPTS_HEADER
          | OPTS_CHANGE, OPTS_ENTRY | OPTS_HEADER },
        "Change a service, or with no NAME the header of the record.",
        "set vm.qcow2 Rescue --read-only", .run = command_set
    }, {
        { "verify", "DISK [--json]", 1, 1, OPT(JSON) | OPT(FROM), 0 },
        "Name every fault of the record, or of a backup, and its remedy.",
        "verify vm.qcow2", .run = command_verify
    }, {
        { "backup", "DISK FILE", 2, 2, OPT(RECORD) | OPT(FROM) | OPT(FORCE), 0 },
        "Save the record and every service to FILE.",
        "backup vm.qcow2 services.beer", .run = command_backup
    }, {
        { "create", "DISK [--if-missing]", 1, 1
          , OPT(IF_MISSING) | (OPTS_CHANGE & ~OPT(FORCE)), 0 },
        "Make a disk that holds only services, and grows with each.",
        "create services.img", .run = command_create
    }, {
        { "init", "DISK --grow SIZE | --reserve SIZE", 1, 1, OPTS_AREA | OPTS_CHANGE
          , OPTS_AREA },
        "Make a protected area at the end, for an ATA drive that can hide it.",
        "init disk.qcow2 --grow 64M", .planner = plan_init
    }, {
        { "restore", "DISK FILE [--grow SIZE | --reserve SIZE | --partition]", 2, 2
          , OPTS_AREA | OPTS_PARTITION | OPTS_CHANGE, 0 },
        "Put a backup on a disk of any size.",
        "restore services.img services.beer", .run = command_restore
    }, {
        { "move", "DISK", 1, 1, OPT(MOVE) | OPT(FROM) | OPTS_CHANGE, 0 },
        "After a resize or a byte copy, take the area to the new end.",
        "move disk.qcow2", .planner = plan_move
    }, {
        { "remove", "DISK NAME", 2, 2, OPTS_CHANGE, 0 },
        "Remove a service, and free its space.",
        "remove vm.qcow2 Rescue", .planner = plan_remove
    }, {
        { "destroy", "DISK [--shrink]", 1, 1, OPT(SHRINK) | OPTS_CHANGE, 0 },
        "Remove every record, service and service partition.",
        "destroy disk.qcow2 --shrink", .planner = plan_destroy
    }, {
        { "ccm", "DISK [--json | --geometry C/H/S [OPTION...] | --clear]", 1, 1
          , OPTS_CCM | OPT(CLEAR) | OPTS_CHANGE, 0 },
        "Show or write the CCM sector, LBA 2.",
        "ccm disk.qcow2 --geometry 128/16/63 --model Old", .run = command_ccm
    },
};

static void
main_help(void)
{
    printf("Put rescue systems on a disk or an image, for the firmware to start.\n\n");
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++)
        printf("beertool %s %s\n    %s\n", Commands[i].syntax.name
               , Commands[i].syntax.synopsis, Commands[i].summary);
    printf("beertool --version\n\nEvery command takes these; 'beertool COMMAND"
           " --help' lists the others.\n");
    options_describe(&(struct syntax_s){ 0 });
    printf("\nA SIZE is in bytes, or in K, M, G or T: powers of 1024, as in 1.5G.\n"
           "A NAME may be a number that list shows, as in '#2'.\n"
           "A FILE of - is standard input or output.\n"
           "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n\n"
           "Examples:\n");
    // They work in this order, but for the one that needs a second version.
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++)
        if (Commands[i].planner != plan_rollback)
            printf("    beertool %s\n", Commands[i].example);
}

static void
main_help_command(const struct command_s *command)
{
    printf("beertool %s %s\n    %s\n\n", command->syntax.name
           , command->syntax.synopsis, command->summary);
    options_describe(&command->syntax);
    printf("\nExample:\n    beertool %s\n", command->example);
}

static void
main_run(struct context_s *context, struct request_s *request, int argc, char **argv)
{
    const struct command_s *command = Commands;
    while (strcmp(argv[0], command->syntax.name))
        if (++command == Commands + ARRAY_SIZE(Commands))
            fail_usage(*argv[0] == '-' ? "a command must come before '%s'"
                       : "unknown command '%s'", argv[0]);
    options_parse(context, request, &command->syntax, argc, argv);
    if (GIVEN(request, HELP))
        main_help_command(command);
    else if (GIVEN(request, JSON) && !GIVEN(request, DRY_RUN)
             && command->syntax.allowed & OPT(VERBOSE) && command->run != command_ccm
             && command->run != command_boot)
        fail_usage("%s does not take --json, except with --dry-run", argv[0]);
    else if (command->run)
        command->run(context, request);
    else
        change_disk(context, request, command->planner, NULL);
}

int
main(int argc, char **argv)
{
    struct context_s context = { .show_progress = isatty(STDERR_FILENO) ? print_progress
                                 : NULL };
    struct request_s request = { 0 };
    // Were a standard descriptor closed, the disk would be opened in its place, and
    // messages would be written over the boot sector.
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            return EXIT_REFUSED;
    setlocale(LC_CTYPE, "");
    signal(SIGXFSZ, SIG_IGN); // a limit on file size is an error like others
    if (argc < 2)
        fail_usage("no command given");
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"))
        main_help();
    else if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V"))
        printf("beertool %s\n", BEERTOOL_VERSION);
    else
        main_run(&context, &request, argc - 1, argv + 1);
    int status = print_outcome(&context, GIVEN(&request, DRY_RUN));
    context_close(&context);
    return status;
}
