// Find file systems, RAID members and the like, with libblkid.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <blkid/blkid.h> // blkid_new_probe
#include <stdio.h> // snprintf
#include <stdlib.h> // strtoull
#include <sys/mman.h> // memfd_create
#include <unistd.h> // ftruncate
#include "copy.h" // copy_range
#include "format.h" // FormatRaw
#include "mbr.h" // mbr_find
#include "message.h" // fail
#include "parties/volume.h" // volume_identify
#include "raw.h" // raw_attach
#include "signature.h" // signature_find

// How far from either end of a disk libblkid looks, but for spare copies.
#define SIGNATURE_REACH (2*1024*1024ULL)

// libblkid needs a descriptor, so give it a sparse copy of the disk's ends.
static int
signature_mirror(const struct disk_s *disk)
{
    struct disk_s mirror;
    raw_attach(&mirror, disk->path, memfd_create("ends", MFD_CLOEXEC));
    if (ftruncate(mirror.fd, disk->bytes))
        fail_errno("examine", disk->path);
    u64 size = MIN(disk->bytes, SIGNATURE_REACH), tail = disk->bytes - size;
    copy_range(&mirror, 0, size, disk, 0, size);
    copy_range(&mirror, tail, size, disk, tail, size);
    return mirror.fd;
}

// Is this a thing whose extent 'usage' gives?
static int
signature_is_measured(const char *type, const struct usage_s *usage)
{
    if (usage->file_system)
        return (!strncmp(type, usage->file_system, strlen(usage->file_system))
                || !strcmp(type, "dos"));
    return !strcmp(type, "dos") || !strcmp(type, "gpt") || !strcmp(type, "PMBR");
}

static void
signature_note(struct signature_s *found, const char *type, int at_end)
{
    if (*found->type && found->at_end >= at_end)
        return;
    snprintf(found->type, sizeof(found->type), "%s", type);
    found->at_end = at_end;
}

static void
signature_ask_blkid(struct signature_s *found, const struct disk_s *disk
                    , const struct usage_s *usage)
{
    int fd = disk->format == &FormatRaw ? disk->fd : signature_mirror(disk);
    blkid_probe probe = blkid_new_probe();
    if (!probe || blkid_probe_set_device(probe, fd, 0, 0)
        || blkid_probe_enable_partitions(probe, 1)
        || blkid_probe_set_superblocks_flags(
            probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM))
        fail_errno("examine", disk->path);
    int status;
    while (!(status = blkid_do_probe(probe))) {
        const char *type, *offset = "0";
        if (blkid_probe_lookup_value(probe, "TYPE", &type, NULL)
            && blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
            continue;
        blkid_probe_lookup_value(probe, "SBMAGIC_OFFSET", &offset, NULL);
        u64 at = strtoull(offset, NULL, 10);
        int is_partitions = at && usage->table
                            && usage_covers(usage, at / disk->sector_size, 1);
        if (!signature_is_measured(type, usage) && !is_partitions)
            signature_note(found, type, at > disk->bytes / 2);
    }
    if (status < 0)
        fail_errno("examine", disk->path);
    blkid_free_probe(probe);
    if (fd != disk->fd)
        close(fd);
}

struct signature_s
signature_find(const struct disk_s *disk, const struct usage_s *usage)
{
    struct signature_s found = { 0 };
    signature_ask_blkid(&found, disk, usage);

    struct mbr_s mbr;
    disk_read(disk, 0, &mbr, sizeof(mbr));
    if (mbr_find(&mbr, MBR_DYNAMIC))
        signature_note(&found, "Windows dynamic disk", 1);

    // What the firmware takes for a volume counts too, however damaged.
    struct disk_scan_s state;
    const char *volume = (usage->table || usage->file_system ? NULL
                          : volume_identify(disk_scan(&state, disk, disk->sectors)));
    if (volume)
        signature_note(&found, volume, 0);
    return found;
}
