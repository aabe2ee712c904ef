// beertool: manage the PARTIES service areas of a disk or a disk image.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <locale.h> // setlocale
#include <signal.h> // signal
#include <stdio.h> // printf
#include <unistd.h> // STDERR_FILENO
#include "beertool/cli/message.h" // fail_usage
#include "beertool/commands/commands.h" // command_init
#include "beertool/disk/attach.h" // attach_check_options

static const struct command_s {
    struct syntax_s syntax;
    void (*run)(const struct options_s *options);
    const char *summary;
    const char *example;
} Commands[] = {
    {
        { "init", "DISK --grow SIZE | --reserve SIZE", 1, 1
          , OPTS_AREA | OPT(FORCE), OPTS_AREA },
        command_init,
        "Give the disk a protected area, with no services yet.",
        "init disk.qcow2 --grow 64M"
    }, {
        { "create", "DISK", 1, 1, 0, 0 },
        command_create,
        "Make a disk that holds only services, and grows with each.",
        "create services.img"
    }, {
        { "add", "DISK FILE --name NAME [--partition] [OPTION...]", 2, 2
          , (OPTS_ENTRY & ~OPT(REHASH)) | OPTS_PARTITION | OPT(FORCE), OPT(NAME) },
        command_add,
        "Make a service of an ISO, a kernel, or a disk or floppy image.",
        "add disk.qcow2 floppy.img --name Rescue --read-only"
    }, {
        { "list", "DISK [--json]", 1, 1, OPT(JSON) | OPT(FROM), 0 },
        command_list,
        "Show the layout of the disk, the record and its services.",
        "list disk.qcow2"
    }, {
        { "extract", "DISK NAME FILE [--initrd FILE]", 3, 3
          , OPT(INITRD) | OPT(FROM) | OPT(FORCE), 0 },
        command_extract,
        "Copy a service to FILE.",
        "extract disk.qcow2 Rescue copy.img"
    }, {
        { "set", "DISK [NAME] OPTION...", 1, 2
          , (OPTS_ENTRY & ~(OPT(SIZE) | OPT(KIND) | OPT(INITRD))) | OPTS_HEADER
          | OPT(FORCE)
          , OPTS_ENTRY | OPTS_HEADER },
        command_set,
        "Change a service, or with no NAME the header of the record.",
        "set disk.qcow2 Rescue --diagnostic --no-read-only"
    }, {
        { "verify", "DISK [--json]", 1, 1, OPT(JSON) | OPT(FROM), 0 },
        command_verify,
        "Name every fault of the record, or of a backup, and its remedy.",
        "verify disk.qcow2"
    }, {
        { "backup", "DISK FILE", 2, 2, OPT(FROM) | OPT(FORCE), 0 },
        command_backup,
        "Save the record and every service to FILE.",
        "backup disk.qcow2 services.beer"
    }, {
        { "restore", "DISK FILE [--grow SIZE | --reserve SIZE | --partition]", 2, 2
          , OPTS_HOME | OPT(FORCE), 0 },
        command_restore,
        "Put a backup on a disk of any size.",
        "restore larger.img services.beer"
    }, {
        { "move", "DISK", 1, 1, OPT(FROM) | OPT(FORCE), 0 },
        command_move,
        "After a resize or a byte copy, take the area to the new end.",
        "move disk.qcow2"
    }, {
        { "remove", "DISK NAME", 2, 2, OPT(FORCE), 0 },
        command_remove,
        "Remove a service, and free its space.",
        "remove disk.qcow2 Rescue"
    }, {
        { "destroy", "DISK [--shrink]", 1, 1, OPT(SHRINK) | OPT(FORCE), 0 },
        command_destroy,
        "Remove every record, service and service partition.",
        "destroy disk.qcow2 --shrink"
    }, {
        { "ccm", "DISK [--json | --geometry C/H/S [OPTION...] | --clear]", 1, 1
          , OPTS_CCM | OPT(CLEAR) | OPT(JSON) | OPT(FORCE), 0 },
        command_ccm,
        "Show or write the CCM sector, LBA 2.",
        "ccm disk.qcow2 --geometry 128/16/63 --model Old"
    },
};

static void
main_help(void)
{
    printf("Manage the PARTIES service areas of a disk or a disk image.\n\n");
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
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++)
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
main_run(int argc, char **argv)
{
    if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h")) {
        main_help();
        return;
    }
    if (!strcmp(argv[0], "--version") || !strcmp(argv[0], "-V")) {
        printf("beertool %s\n", BEERTOOL_VERSION);
        return;
    }
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++) {
        if (strcmp(argv[0], Commands[i].syntax.name))
            continue;
        struct options_s options;
        options_parse(&options, &Commands[i].syntax, argc, argv);
        attach_check_options(&options);
        if (GIVEN(&options, HELP))
            main_help_command(&Commands[i]);
        else
            Commands[i].run(&options);
        return;
    }
    fail_usage(*argv[0] == '-' ? "a command must come before '%s'"
               : "unknown command '%s'", argv[0]);
}

// Were a standard descriptor closed, the disk would be opened in its place,
// and messages would be written over the boot sector.
static void
main_fill_descriptors(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            fail("cannot open /dev/null: %s", strerror(errno));
}

int
main(int argc, char **argv)
{
    main_fill_descriptors();
    setlocale(LC_CTYPE, "");
    signal(SIGXFSZ, SIG_IGN); // a limit on file size is an error like others
    if (argc < 2)
        fail_usage("no command given");
    main_run(argc - 1, argv + 1);
    if (fflush(stdout) || ferror(stdout))
        fail("cannot write to standard output: %s", strerror(errno));
    return 0;
}
