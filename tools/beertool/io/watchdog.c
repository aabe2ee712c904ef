// Stop the watchdog that the firmware has armed, with or without a driver for it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A driver that loads stops the watchdog or feeds it.  One that a hibernated system has
// brought back does neither, since it loaded before the firmware armed it.

#include <fcntl.h> // open
#include <glob.h> // glob
#include <string.h> // strcmp
#include <unistd.h> // pread
#include "beertool/io/image.h" // read_text
#include "beertool/io/system.h" // watchdog_stop
#include "parties/format/boot_state.h" // ESB_LOCK_REGISTER

#if defined(__x86_64__) || defined(__i386__)
#include <sys/io.h> // ioperm

// Has a daemon opened the watchdog of that name, or can that not be told?
static int
watchdog_is_taken(const char *identity)
{
    glob_t folders;
    int is_taken = 0;
    if (glob("/sys/class/watchdog/*", 0, NULL, &folders))
        return 0;
    for (size_t i = 0; i < folders.gl_pathc; i++) {
        char name[64], state[16];
        is_taken |= (!read_text(name, sizeof(name), "%s/identity", folders.gl_pathv[i])
                     || !read_text(state, sizeof(state), "%s/state", folders.gl_pathv[i])
                     || (!strcmp(name, identity) && strcmp(state, "inactive")));
    }
    globfree(&folders);
    return is_taken;
}

// Each returns 0, or -1 and errno.  'fd' is the device's PCI configuration.

static int
watchdog_stop_esb(int fd)
{
    u8 lock, off = 0;
    if (pread(fd, &lock, 1, ESB_LOCK_REGISTER) != 1)
        return -1;
    if (lock != ESB_ENABLED || watchdog_is_taken("i6300ESB timer"))
        return 0;
    return pwrite(fd, &off, 1, ESB_LOCK_REGISTER) == 1 ? 0 : -1;
}

static int
watchdog_stop_tco(int fd)
{
    u16 base;
    if (pread(fd, &base, sizeof(base), TCO_PM_BASE) != sizeof(base))
        return -1;
    base &= TCO_PM_BASE_MASK;
    if (!base || watchdog_is_taken("iTCO_wdt"))
        return 0;
    if (ioperm(base + TCO_CONTROL, TCO_TIMER + sizeof(u16) - TCO_CONTROL, 1))
        return -1;
    // See tco_ticks().
    if (inw(base + TCO_TIMER) & 1)
        outw((inw(base + TCO_CONTROL) & ~TCO_CONTROL_PULSES) | TCO_HALT, base + TCO_CONTROL);
    return 0;
}

static void
watchdog_stop_device(struct context_s *context, const char *path)
{
    u16 ids[2];
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int is_ours = (pread(fd, ids, sizeof(ids), 0) == sizeof(ids) && ids[0] == ESB_VENDOR
                   && (ids[1] == ESB_DEVICE || ids[1] == TCO_DEVICE));
    close(fd);
    if (!is_ours)
        return;
    fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0 || (ids[1] == ESB_DEVICE ? watchdog_stop_esb(fd) : watchdog_stop_tco(fd)))
        warning(context, "cannot stop the watchdog (%m), so the machine may be reset; load"
                " its driver, or use 'beertool boot --no-watchdog'");
    close(fd);
}

void
watchdog_stop(struct context_s *context)
{
    glob_t files;
    if (glob("/sys/bus/pci/devices/*/config", 0, NULL, &files))
        return;
    for (size_t i = 0; i < files.gl_pathc; i++)
        watchdog_stop_device(context, files.gl_pathv[i]);
    globfree(&files);
}

#else

// No PC firmware has started such a machine.
void
watchdog_stop(struct context_s *context UNUSED)
{
}

#endif
