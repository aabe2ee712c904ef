// Tell whether a partition is shown to work in another place.
//
// A kernel that wakes, from hibernation or from a saved machine, goes on with the
// table that it once read.  Boot code may hold the address of its next stage.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <endian.h> // be32toh
#include <string.h> // memcpy
#include "beertool/model/table.h" // struct mbr_s
#include "beertool/model/usage.h" // struct verdict_s
#include "parties/format/volume.h" // volume_identify

struct judge_s {
    struct disk_scan_s state; // first, so that the callback finds the rest
    struct extent_s moving;
    int look_inside;
    struct verdict_s verdict;
};

// Keep the first of the worst.
static void PRINTF_LIKE(3)
judge_note(struct judge_s *judge, enum move_risk risk, const char *format, ...)
{
    if (risk > judge->verdict.risk)
        judge->verdict = (struct verdict_s){
            risk, FORMATTED(judge->state.body.disk->context, format) };
}


/****************************************************************
 * File systems that say whether they are mounted
 ****************************************************************/

#define EXT_SUPERBLOCK      1024
#define EXT_STATE_CLEAN     1
#define EXT_NEEDS_RECOVERY  (1<<2)  // incompatible features
#define EXT_IS_JOURNAL      (1<<3)
#define EXT_HAS_ORPHANS     (1<<16) // a read-only feature

struct ext_superblock_s {
    u8  unused1[58];
    u16 state;
    u8  unused2[36];
    u32 incompatible, read_only;
    u8  unused3[128];
    u32 last_orphan;
} PACKED;

// With a journal the state stays "clean", and a feature tells.
static enum move_risk
ext_judge(struct body_s volume)
{
    struct ext_superblock_s super;
    body_read(volume, EXT_SUPERBLOCK, &super, sizeof(super));
    if (super.incompatible & EXT_IS_JOURNAL)
        return MOVE_UNKNOWN;
    return (super.state != EXT_STATE_CLEAN || super.incompatible & EXT_NEEDS_RECOVERY
            || super.read_only & EXT_HAS_ORPHANS || super.last_orphan
            ? MOVE_DANGEROUS : MOVE_SAFE);
}

#define XFS_LOG_BLOCK       512
#define XFS_RECORD_MAGIC    0xfeedbabe
#define XFS_HEADER_COVERS   32768 // a larger record has more header blocks
#define XFS_OPERATION_FLAGS 9
#define XFS_UNMOUNT         0x20

// All of XFS's numbers are big-endian.
struct xfs_superblock_s {
    u32 magic, block_size;
    u8  unused1[40];
    u64 log_start;      // 0 if the log is on another device
    u8  unused2[28];
    u32 group_blocks, groups, unused3, log_blocks;
    u8  unused4[24];
    u8  group_bits;
} PACKED;

struct xfs_record_s {
    u32 magic, cycle, version, length;
    u64 sequence;       // the pass over the log, and the record's block in it
    u8  unused1[16];
    u32 operations;
    u8  unused2[276];
    u32 buffer_size;
} PACKED;

// Every other block of a log starts with its cycle, which is never the magic.
static int
xfs_keep_newest(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct xfs_record_s *newest = owner;
    for (size_t at = 0; at + XFS_LOG_BLOCK <= size; at += XFS_LOG_BLOCK) {
        const struct xfs_record_s *record = (const void *)(data + at);
        if (be32toh(record->magic) == XFS_RECORD_MAGIC
            && (u32)be64toh(record->sequence) == (offset + at) / XFS_LOG_BLOCK
            && be64toh(record->sequence) > be64toh(newest->sequence))
            *newest = *record;
    }
    return 0;
}

// The last thing in the log must be the record of an unmount.
static enum move_risk
xfs_judge(struct body_s volume)
{
    struct xfs_superblock_s super;
    struct xfs_record_s newest = { 0 };
    body_read(volume, 0, &super, sizeof(super));
    u64 size = be32toh(super.block_size), first = be64toh(super.log_start);
    u32 bits = super.group_bits % 32;
    u64 start = ((first >> bits) * be32toh(super.group_blocks)
                 + first % (1ULL << bits)) * size;
    u64 bytes = be32toh(super.log_blocks) * size;
    if (!first || size % XFS_LOG_BLOCK || !extent_fits(start, bytes, volume.bytes))
        return MOVE_UNKNOWN;
    body_walk(body_part(volume, start, bytes), xfs_keep_newest, &newest);
    if (!newest.magic)
        return MOVE_UNKNOWN;
    u64 headers = (be32toh(newest.version) < 2 ? 1
                   : DIV_ROUND_UP((u64)be32toh(newest.buffer_size), XFS_HEADER_COVERS));
    u64 block = (u32)be64toh(newest.sequence) + MAX(headers, 1);
    u8 flags;
    body_read(volume, start + block * XFS_LOG_BLOCK % bytes + XFS_OPERATION_FLAGS
              , &flags, sizeof(flags));
    return (be32toh(newest.operations) == 1 && flags & XFS_UNMOUNT ? MOVE_SAFE
            : MOVE_DANGEROUS);
}


/****************************************************************
 * Hibernation
 ****************************************************************/

// The first page of a swap space.  A sleeping system replaces its signature.
struct swap_header_s {
    u8 boot[1024];
    u8 unused[3052];
    char old_signature[10], signature[10];
} PACKED;

static int
swap_is_asleep(const void *signature)
{
    // Linux's own, uswsusp's and TuxOnIce's
    static const char * const marks[] = {
        "S1SUSPEND", "S2SUSPEND", "LINHIB0001", "ULSUSPEND",
        "\xed\xc3\x02\xe9\x98\x56\xe5\x0c",
    };
    for (u32 i = 0; i < ARRAY_SIZE(marks); i++)
        if (!memcmp(signature, marks[i], strlen(marks[i])))
            return 1;
    return 0;
}

// A logical volume or a swap file may start at any sector.  A kernel's file has the
// same words, but not in such a page.
static int
swap_find_asleep(void *owner, u64 offset, const u8 *data, size_t size)
{
    const struct body_s *volume = owner;
    struct swap_header_s page;
    for (size_t end = DISK_MIN_SECTOR; end <= size; end += DISK_MIN_SECTOR) {
        if (offset + end < sizeof(page)
            || !swap_is_asleep(data + end - sizeof(page.signature)))
            continue;
        body_read(*volume, offset + end - sizeof(page), &page, sizeof(page));
        if (all_zero(page.boot, sizeof(page.boot))
            || !memcmp(page.old_signature, "SWAP", 4))
            return 1;
    }
    return 0;
}


/****************************************************************
 * Boot code
 ****************************************************************/

#define BOOT_CODE_BYTES     440
#define GRUB2_JUMP          0x63 // its first instruction tells the generation
#define GRUB2_NEXT_SECTOR   0x5c
#define GRUB1_JUMP          0x48
#define GRUB1_NEXT_SECTOR   0x44

static int
boot_says(const struct mbr_s *sector, const char *text)
{
    return memmem(sector->code, BOOT_CODE_BYTES, text, strlen(text)) != NULL;
}

// Does it find the next stage through the table?  These are syslinux's two, that of
// DOS and Windows, and the first instructions of parted's.
static int
boot_follows_table(const struct mbr_s *mbr)
{
    return (boot_says(mbr, "Operating system load error")
            || boot_says(mbr, "Multiple active partitions")
            || boot_says(mbr, "Error loading operating system")
            || !memcmp(mbr->code, "\xfa\xb8\x00\x10\x8e\xd0\xbc\x00\xb0\xb8", 10));
}

// Judge GRUB or LILO in a boot sector.  Return 1 if it is one that is understood.
static int
boot_judge_address(struct judge_s *judge, const struct mbr_s *sector)
{
    u64 new;
    u32 old;
    u8 jump = sector->code[0] == 0xeb ? sector->code[1] : 0;
    int is_grub = boot_says(sector, "GRUB");
    memcpy(&new, &sector->code[GRUB2_NEXT_SECTOR], sizeof(new));
    memcpy(&old, &sector->code[GRUB1_NEXT_SECTOR], sizeof(old));
    struct extent_s moving = judge->moving;
    if (boot_says(sector, "LILO")
        || (is_grub && jump != GRUB1_JUMP && new - moving.start < moving.count)
        || (is_grub && jump != GRUB2_JUMP && old - moving.start < moving.count))
        judge_note(judge, MOVE_DANGEROUS, "is where boot code (%s) may look for its next"
                   " stage", is_grub ? "GRUB" : "LILO");
    return is_grub && (jump == GRUB1_JUMP || jump == GRUB2_JUMP);
}


/****************************************************************
 * Partitions
 ****************************************************************/

static const struct volume_kind_s {
    const char *name;   // volume_identify()'s
    u32 boot_bytes;     // what it leaves for boot code, at its start
    enum move_risk (*judge)(struct body_s volume);
    int hides_systems;  // one may sleep in it, unseen
    int knows_place;    // its boot sector has its address
} VolumeKinds[] = {
    { "ext", 1024, .judge = ext_judge },
    { "XFS", .judge = xfs_judge },
    { "Btrfs", 65536, .hides_systems = 1 },
    { "LVM", 512, .hides_systems = 1 },
    { "LUKS", .hides_systems = 1 },
    { "RAID", .hides_systems = 1 },
    { "NTFS", .hides_systems = 1, .knows_place = 1 },
    { "FAT", .knows_place = 1 },
    { "exFAT", .knows_place = 1 },
    { "swap", .boot_bytes = 1024 },
    { "ISO", .boot_bytes = 0 },
    { "Squash", .boot_bytes = 0 },
};

static struct volume_kind_s
judge_identify(struct body_s volume)
{
    struct disk_scan_s state;
    const char *name = volume_identify(body_scan(&state, volume, DISK_MIN_SECTOR));
    for (u32 i = 0; name && i < ARRAY_SIZE(VolumeKinds); i++)
        if (!strcmp(name, VolumeKinds[i].name))
            return VolumeKinds[i];
    return (struct volume_kind_s){ name, .hides_systems = name != NULL };
}

static void
judge_moving(struct judge_s *judge, struct body_s volume, struct volume_kind_s kind
             , const struct mbr_s *first)
{
    if (kind.knows_place)
        judge_note(judge, MOVE_DANGEROUS, "holds %s, and is not known to work in another"
                   " place", kind.name);
    if (first->signature == MBR_SIGNATURE
        || !body_is_blank(body_part(volume, 0, kind.boot_bytes)))
        judge_note(judge, MOVE_DANGEROUS, "holds boot code");
    enum move_risk risk = kind.judge ? kind.judge(volume) : MOVE_UNKNOWN;
    if (risk == MOVE_DANGEROUS)
        judge_note(judge, risk
                   , "was not cleanly unmounted, as in a saved or hibernated system");
    else if (kind.hides_systems || kind.judge)
        judge_note(judge, risk, "holds %s and may belong to a saved or hibernated system"
                   , kind.name);
    else
        judge_note(judge, risk, "is not known to work in another place");
}

// A system that has any partition in use has read the table.
static void
judge_neighbour(struct judge_s *judge, struct body_s volume, struct volume_kind_s kind)
{
    enum move_risk risk = (kind.judge ? kind.judge(volume)
                           : kind.hides_systems ? MOVE_UNKNOWN : MOVE_SAFE);
    if (risk == MOVE_DANGEROUS)
        judge_note(judge, risk
                   , "shares its disk with a file system that was not cleanly unmounted");
    else
        judge_note(judge, risk, "shares its disk with %s, where a system may be asleep"
                   , kind.name);
}

static void
judge_partition(struct partition_scan_s *scan, u64 start, u64 count)
{
    struct judge_s *judge = (struct judge_s *)scan;
    const struct disk_s *disk = judge->state.body.disk;
    int is_moving = start == judge->moving.start && count == judge->moving.count;
    if (start >= disk->sectors || judge->verdict.risk == MOVE_DANGEROUS)
        return;
    struct body_s volume = { disk, start * disk->sector_size
                             , MIN(count, disk->sectors - start) * disk->sector_size };
    union { struct mbr_s first; struct swap_header_s swap; } head;
    body_read(volume, 0, &head, sizeof(head));
    struct volume_kind_s kind = judge_identify(volume);
    boot_judge_address(judge, &head.first);
    if (swap_is_asleep(head.swap.signature)
        || (judge->look_inside && (kind.hides_systems || (is_moving && !kind.judge))
            && body_walk_as("Checking", volume, swap_find_asleep, &volume)))
        judge_note(judge, MOVE_DANGEROUS, "belongs to a system that is hibernating");
    if (is_moving)
        judge_moving(judge, volume, kind, &head.first);
    else
        judge_neighbour(judge, volume, kind);
}

// With 'look_inside', read through what cannot be judged, for signs of danger.
struct verdict_s
movable_judge(const struct disk_s *disk, struct extent_s partition, int look_inside)
{
    struct judge_s judge = { .moving = partition, .look_inside = look_inside };
    struct partition_scan_s *scan = disk_scan(&judge.state, disk, disk->sectors);
    struct mbr_s mbr;
    disk_read(disk, 0, &mbr, sizeof(mbr));
    int is_known = (boot_judge_address(&judge, &mbr) || boot_follows_table(&mbr)
                    || all_zero(mbr.code, BOOT_CODE_BYTES));
    scan->found = judge_partition;
    partitions_scan(scan);
    if (!is_known)
        judge_note(&judge, MOVE_UNKNOWN, "unknown boot code in the MBR may point into");
    return judge.verdict;
}
