// Ask a block device for its sector size, and for what an HPA hides.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <errno.h> // errno
#include <fcntl.h> // open
#include <limits.h> // PATH_MAX
#include <linux/fs.h> // BLKSSZGET
#include <scsi/sg.h> // SG_IO
#include <stdarg.h> // va_list
#include <stdio.h> // sscanf
#include <string.h> // strlen
#include <sys/ioctl.h> // ioctl
#include <sys/stat.h> // fstat
#include <sys/sysmacros.h> // major
#include <unistd.h> // close
#include "beertool/io/image.h" // read_text

#define ATA_READ_NATIVE_MAX     0xf8
#define ATA_READ_NATIVE_MAX_EXT 0x27
#define ATA_DEVICE_LBA          0x40
#define ATA_STATUS_ERROR        0x01

// SCSI/ATA Translation
#define SAT_PASS_THROUGH_16     0x85
#define SAT_NON_DATA            (3<<1)
#define SAT_RETURN_REGISTERS    0x20
#define SAT_SENSE_DESCRIPTORS   0x72
#define SAT_STATUS_DESCRIPTOR   0x09
#define SAT_TIMEOUT_MS          15000

struct sat_sense_s {
    u8 format;
    u8 unused[7];
    u8 descriptor, length, extended, error, count[2];
    struct { u8 high, low; } lba[3];
    u8 device, status;
} PACKED;

// Read a small file of /proc or /sys, without its last newline.  Return 0 on failure.
int PRINTF_LIKE(3)
read_text(char *dest, size_t size, const char *format, ...)
{
    char path[PATH_MAX];
    va_list args;
    va_start(args, format);
    vsnprintf(path, sizeof(path), format, args);
    va_end(args);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    ssize_t got = read(fd, dest, size - 1);
    close(fd);
    if (got > 0)
        dest[got - (dest[got - 1] == '\n')] = '\0';
    return got > 0;
}

// 0 after an error.
u32
device_sector_size(const struct disk_s *disk)
{
    int size = 0;
    if (ioctl(disk->fd, BLKSSZGET, &size))
        fail_errno(disk->context, "measure", disk->path);
    if (sector_size_is_valid(size))
        return size;
    fail(disk->context, "%s has sectors of %d bytes; only 512 to 4096 are supported"
         , disk->path, size);
    return 0;
}

// The path of an entry in the device's folder in sysfs; empty for a file.
const char *
device_sysfs(const struct disk_s *disk, const char *name)
{
    struct stat info;
    if (!disk->is_device || fstat(disk->fd, &info))
        return "";
    return context_format(disk->context, "/sys/dev/block/%u:%u/%s", major(info.st_rdev)
                          , minor(info.st_rdev), name);
}

static int
device_has(const struct disk_s *disk, const char *name)
{
    return !access(device_sysfs(disk, name), F_OK);
}

int
device_is_partition(const struct disk_s *disk)
{
    return device_has(disk, "partition");
}

// Open the node of the device that has such a folder in sysfs.
int
device_open_node(const char *folder, int flags)
{
    char text[512], node[sizeof(text)] = "/dev/";
    const char *name = (read_text(text, sizeof(text), "%s/uevent", folder)
                        ? strstr(text, "DEVNAME=") : NULL);
    errno = ENOENT;
    if (!name || sscanf(name, "DEVNAME=%500s", node + strlen(node)) != 1)
        return -1;
    return open(node, flags | O_RDONLY | O_CLOEXEC);
}

// Programs lock the node of the whole disk, also when they work on a partition.
const struct disk_s *
device_open_whole(const struct disk_s *disk)
{
    int fd = (device_is_partition(disk) ? device_open_node(device_sysfs(disk, ".."), 0)
              : -1);
    return fd < 0 ? disk : raw_attach(disk->context, disk->path, fd);
}

// A partition or a logical volume passes commands on to the drive beneath it,
// whose size is not its own.  Without sysfs there is no telling, and a refusal
// is the safe mistake.
static int
device_may_be_drive(const struct disk_s *disk)
{
    return device_has(disk, "device") || !device_has(disk, ".");
}

// The drive's size with no HPA, or 0 if it will not tell.
static u64
device_native_sectors(const struct disk_s *disk, int lba48)
{
    u8 cdb[16] = {
        SAT_PASS_THROUGH_16, SAT_NON_DATA | lba48, SAT_RETURN_REGISTERS,
        [13] = ATA_DEVICE_LBA,
        [14] = lba48 ? ATA_READ_NATIVE_MAX_EXT : ATA_READ_NATIVE_MAX,
    };
    struct sat_sense_s sense = { 0 };
    sg_io_hdr_t request = {
        .interface_id = 'S',
        .dxfer_direction = SG_DXFER_NONE,
        .cmdp = cdb,
        .cmd_len = sizeof(cdb),
        .sbp = (u8*)&sense,
        .mx_sb_len = sizeof(sense),
        .timeout = SAT_TIMEOUT_MS,
    };
    if (ioctl(disk->fd, SG_IO, &request) || sense.format != SAT_SENSE_DESCRIPTORS
        || sense.descriptor != SAT_STATUS_DESCRIPTOR
        || sense.status & ATA_STATUS_ERROR)
        return 0;
    u64 low = 0, high = 0;
    for (int i = 0; i < 3; i++) {
        low |= (u64)sense.lba[i].low << (8 * i);
        high |= (u64)sense.lba[i].high << (8 * i);
    }
    return ((lba48 ? high : sense.device & 0x0fULL) << 24 | low) + 1;
}

u64
device_hidden_sectors(const struct disk_s *disk)
{
    if (!device_may_be_drive(disk))
        return 0;
    u64 native = device_native_sectors(disk, 1) ?: device_native_sectors(disk, 0);
    // Some drives claim one sector more than they have.
    return native > disk->sectors + 1 ? native - disk->sectors : 0;
}
