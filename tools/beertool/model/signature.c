// Find file systems, RAID members and the like outside the partitions, with libblkid.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <blkid/blkid.h> // blkid_new_probe
#include <stdio.h> // snprintf
#include <stdlib.h> // strtoull
#include <string.h> // strlen
#include "beertool/io/image.h" // image_descriptor
#include "beertool/model/table.h" // struct mbr_s
#include "beertool/model/usage.h" // struct usage_s
#include "parties/format/volume.h" // volume_identify

// How far from either end of a disk libblkid looks, but for spare copies.
#define SIGNATURE_REACH (2*1024*1024ULL)

static int
signature_is_type(const char *type, const char *measured)
{
    return measured && !strncmp(type, measured, strlen(measured));
}

// Is this a thing whose extent 'usage' gives?
static int
signature_is_measured(const char *type, const struct usage_s *usage)
{
    if (usage->volume)
        return signature_is_type(type, usage->volume) || !strcmp(type, "dos");
    return !strcmp(type, "dos") || !strcmp(type, "gpt") || !strcmp(type, "PMBR");
}

static void
signature_note(struct signature_s *found, const char *type, int at_end
               , u64 least_end, u64 most_end)
{
    found->least_end = MAX(found->least_end, least_end);
    found->most_end = MAX(found->most_end, most_end);
    if (*found->type && found->at_end >= at_end)
        return;
    snprintf(found->type, sizeof(found->type), "%s", type);
    found->at_end = at_end;
}

// Beside a table, a volume that starts with the disk may be a leftover, or the
// table may be.  So the size that it states is no certainty.
static void
signature_note_start(struct signature_s *found, const struct disk_s *disk
                     , const char *type)
{
    struct disk_scan_s state;
    struct superblock_s volume = superblock_measure(
        disk_scan(&state, disk, disk->sectors));
    u64 end = (signature_is_type(type, volume.type)
               ? DIV_ROUND_UP(volume.bytes, disk->sector_size) : 0);
    signature_note(found, type, 0, end, end ?: disk->sectors);
}

static void
signature_ask_blkid(struct signature_s *found, const struct disk_s *disk
                    , const struct usage_s *usage)
{
    int fd = image_descriptor(disk, SIGNATURE_REACH);
    blkid_probe probe = blkid_new_probe();
    if (!probe || blkid_probe_set_device(probe, fd, 0, 0)
        || blkid_probe_enable_partitions(probe, 1)
        || blkid_probe_set_superblocks_flags(
            probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM))
        fail_errno(disk->context, "examine", disk->path);
    int status = 0;
    while (!failed(disk->context) && !(status = blkid_do_probe(probe))) {
        const char *type, *offset = "0";
        if (blkid_probe_lookup_value(probe, "TYPE", &type, NULL)
            && blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
            continue;
        blkid_probe_lookup_value(probe, "SBMAGIC_OFFSET", &offset, NULL);
        u64 at = strtoull(offset, NULL, 10);
        int is_partitions = at && usage->table
                            && usage_covers(usage, at / disk->sector_size, 1);
        if (is_partitions)
            continue;
        if (at > disk->bytes / 2)
            signature_note(found, type, 1, at / disk->sector_size + 1, disk->sectors);
        else if (!signature_is_measured(type, usage))
            signature_note_start(found, disk, type);
    }
    if (status < 0)
        fail_errno(disk->context, "examine", disk->path);
    blkid_free_probe(probe);
}

struct signature_s
signature_find(const struct disk_s *disk, const struct usage_s *usage)
{
    struct signature_s found = { 0 };
    signature_ask_blkid(&found, disk, usage);

    struct mbr_s mbr;
    disk_read(disk, 0, &mbr, sizeof(mbr));
    if (mbr_find(&mbr, MBR_DYNAMIC))
        signature_note(&found, "Windows dynamic disk", 1, 0, disk->sectors);

    // What the firmware takes for a volume counts too, however damaged.
    struct disk_scan_s state;
    const char *volume = (usage->table || usage->volume ? NULL
                          : volume_identify(disk_scan(&state, disk, disk->sectors)));
    if (volume && !*found.type)
        signature_note(&found, volume, 0, 0, disk->sectors);
    return found;
}
