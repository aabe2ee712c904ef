// beertool: manage the PARTIES service areas of a disk image.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <locale.h> // setlocale
#include <signal.h> // signal
#include <stdio.h> // printf
#include <unistd.h> // STDERR_FILENO
#include "commands.h" // command_init
#include "message.h" // fail_usage

#define OPTS_DISK OPT(SECTOR_SIZE)

static const struct command_s {
    struct syntax_s syntax;
    void (*run)(const struct options_s *options);
    const char *help;
} Commands[] = {
    {
        { "init", "DISK --grow SIZE", 1, OPTS_DISK | OPT(GROW), OPT(GROW) },
        command_init,
        "  Enlarge the image by SIZE, and make that its protected area.\n"
    }, {
        { "add", "DISK FILE --name NAME [OPTION...]", 2
          , OPTS_DISK | OPTS_ENTRY, OPT(NAME) },
        command_add,
        "  Copy FILE into the protected area, as a bootable service.\n"
        "    --name NAME           1 to 32 ASCII characters, for the menu\n"
        "    --size SIZE           size of the area (default: that of FILE)\n"
        "    --load-sectors N|all  how much the firmware loads (default: 1)\n"
        "    --load-address N      where it loads and starts it (0x7c00)\n"
        "    --vendor-id N         the supplier's PCI vendor ID (0)\n"
        "    --no-bootable         keep it out of the boot menu\n"
        "    --diagnostic          a diagnostic service\n"
        "    --this-boot           the first choice for a diagnostic boot\n"
        "    --read-only           the firmware refuses writes to it\n"
        "    --drive-b             drive B: on a normal boot; not bootable\n"
        "    --hidden              the firmware never shows or starts it\n"
        "    --empty               reserved space; the firmware ignores it\n"
    }, {
        { "list", "DISK [--json]", 1, OPTS_DISK | OPT(JSON), 0 },
        command_list,
        "  Show the record and its services, and any faults in them.\n"
    },
};

static void
main_help(void)
{
    printf("Manage the PARTIES service areas of a raw disk image.\n\n");
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++)
        printf("beertool %s %s\n%s\n", Commands[i].syntax.name
               , Commands[i].syntax.synopsis, Commands[i].help);
    printf("Every command takes:\n"
           "    --sector-size N       512, 1024, 2048 or 4096 (default: as the\n"
           "                          record or a GPT says, else 512)\n"
           "    -h, --help            this text\n\n"
           "A SIZE is in bytes, or in K, M, G or T: powers of 1024, as in 1.5G.\n"
           "Exit status: 0 done, 1 refused or failed, 2 wrong usage.\n\n"
           "Example:\n"
           "    beertool init disk.img --grow 64M\n"
           "    beertool add disk.img floppy.img --name Rescue --read-only\n"
           "    beertool list disk.img\n");
}

static void
main_run(int argc, char **argv)
{
    if (!strcmp(argv[0], "--help") || !strcmp(argv[0], "-h")) {
        main_help();
        return;
    }
    for (u32 i = 0; i < ARRAY_SIZE(Commands); i++) {
        if (strcmp(argv[0], Commands[i].syntax.name))
            continue;
        struct options_s options;
        options_parse(&options, &Commands[i].syntax, argc, argv);
        if (options.given & OPT(HELP))
            main_help();
        else
            Commands[i].run(&options);
        return;
    }
    fail_usage("unknown command '%s'", argv[0]);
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
