// Tell the format of an image from its first and last bytes.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/io/format.h" // all_zero
#include "edd/format/text.h" // text_same

#define QCOW_VERSION        7 // the low bytes of big-endian fields
#define QCOW_CLUSTER_BITS   23
#define QCOW_FEATURES       79
#define QCOW_CORRUPT        (1<<1)
#define QCOW_DATA_FILE      (1<<2)
#define QCOW_EXTENDED_L2    (1<<4)
#define QCOW_AUTOCLEAR      95
#define QCOW_BITMAPS        (1<<0)
#define QCOW_BACKING_NAME   8
#define QCOW_SNAPSHOTS      60
#define QCOW_MAX_L1_BITS    22 // QEMU's limit on the entries of that table
#define QED_CLUSTER_SIZE    4
#define QED_TABLE_CLUSTERS  8
#define QED_FEATURES        16
#define QED_BACKING_FILE    (1<<0)
#define VMDK_FLAGS_HIGH     10
#define VMDK_COMPRESSED     (1<<0)
#define VMDK_CAPACITY       12

#define CONVERT_IT  "; 'qemu-img convert -O qcow2' makes a copy that can be"
#define TOO_LARGE   "its tables cannot map that size"

static int
qcow_has(const u8 *head, u32 field, u8 bit)
{
    return head[QCOW_VERSION] >= 3 && head[field] & bit;
}

static int
qcow_names_files(const u8 *head)
{
    return (!all_zero(head + QCOW_BACKING_NAME, 8)
            || qcow_has(head, QCOW_FEATURES, QCOW_DATA_FILE));
}

static int
qed_names_files(const u8 *head)
{
    return head[QED_FEATURES] & QED_BACKING_FILE;
}

// Only a sparse extent with a capacity and no parent stands alone.
static int
vmdk_names_files(const u8 *head)
{
    static const char parent[] = "parentFileNameHint";
    return (memcmp(head, "KDMV", 4) || all_zero(head + VMDK_CAPACITY, 8)
            || memmem(head, FORMAT_HEAD_SIZE, parent, strlen(parent)));
}

static const char *
qcow_write_error(const u8 *head)
{
    return (qcow_has(head, QCOW_FEATURES, QCOW_CORRUPT)
            ? "it is marked corrupt; 'qemu-img check -r all' repairs it" : NULL);
}

static const char *
vmdk_write_error(const u8 *head)
{
    return (!memcmp(head, "KDMV", 4) && head[VMDK_FLAGS_HIGH] & VMDK_COMPRESSED
            ? "a stream-optimized VMDK cannot be changed" CONVERT_IT : NULL);
}

static const char *
always_write_error(const u8 *head __attribute__((unused)))
{
    return "its format cannot be changed" CONVERT_IT;
}

static const char *
qcow_resize_error(const u8 *head, u64 old_bytes, u64 bytes)
{
    if (head[QCOW_VERSION] < 3 && !all_zero(head + QCOW_SNAPSHOTS, 4))
        return ("a version 2 qcow2 with snapshots keeps its size until"
                " 'qemu-img amend -o compat=1.1'");
    int entry_bits = qcow_has(head, QCOW_FEATURES, QCOW_EXTENDED_L2) ? 4 : 3;
    int bits = QCOW_MAX_L1_BITS + 2 * head[QCOW_CLUSTER_BITS] - entry_bits;
    return bytes > old_bytes && bits < 64 && bytes > 1ULL << bits ? TOO_LARGE : NULL;
}

static const char *
qed_resize_error(const u8 *head, u64 old_bytes, u64 bytes)
{
    u32 cluster, table_clusters;
    memcpy(&cluster, head + QED_CLUSTER_SIZE, sizeof(cluster));
    memcpy(&table_clusters, head + QED_TABLE_CLUSTERS, sizeof(table_clusters));
    double entries = (double)cluster * table_clusters / sizeof(u64);
    if (bytes < old_bytes)
        return "QEMU never makes a QED image smaller";
    return bytes > entries * entries * cluster ? TOO_LARGE : NULL;
}

const struct format_s FormatRaw = { .name = "raw", .resizable = 1 };

enum { QCOW, QCOW2, QED, VMDK, VDI, VHDX, VPC, PARALLELS, BOCHS, CLOOP, DMG,
       LUKS, GZIP, XZ, ZSTD };

static const struct format_s Formats[] = {
    [QCOW] = { "qcow", .names_files = qcow_names_files },
    [QCOW2] = { "qcow2", .resizable = 1, .names_files = qcow_names_files
                , .write_error = qcow_write_error
                , .resize_error = qcow_resize_error },
    [QED] = { "qed", .resizable = 1, .only_grows = 1, .names_files = qed_names_files
              , .resize_error = qed_resize_error },
    [VMDK] = { "vmdk", .names_files = vmdk_names_files
               , .write_error = vmdk_write_error },
    [VDI] = { .name = "vdi" },
    [VHDX] = { .name = "vhdx" },
    [VPC] = { .name = "vpc" },
    [PARALLELS] = { .name = "parallels" },
    [BOCHS] = { "bochs", .write_error = always_write_error },
    [CLOOP] = { "cloop", .write_error = always_write_error },
    [DMG] = { "dmg", .write_error = always_write_error },
    [LUKS] = { "LUKS", .remedy = "if QEMU decrypts it, 'qemu-img convert' it"
               " first, and if the guest does, give --format raw" },
    [GZIP] = { "gzip", .remedy = "'gunzip' unpacks it" },
    [XZ] = { "xz", .remedy = "'unxz' unpacks it" },
    [ZSTD] = { "Zstandard", .remedy = "'unzstd' unpacks it" },
};

#define IN_TAIL -1
#define MAGIC(text) text, sizeof(text) - 1

static const struct magic_s {
    int format;
    int offset;
    const char *bytes;
    u32 size;
} Magics[] = {
    { QCOW, 0, MAGIC("QFI\xfb\0\0\0\1") },
    { QCOW2, 0, MAGIC("QFI\xfb") },
    { QED, 0, MAGIC("QED\0") },
    { VMDK, 0, MAGIC("KDMV") },
    { VMDK, 0, MAGIC("COWD") },
    { VMDK, 0, MAGIC("# Disk DescriptorFile") },
    { VDI, 64, MAGIC("\x7f\x10\xda\xbe") },
    { VHDX, 0, MAGIC("vhdxfile") },
    { VPC, 0, MAGIC("conectix") },
    { VPC, IN_TAIL, MAGIC("conectix") },
    { PARALLELS, 0, MAGIC("WithoutFreeSpace") },
    { PARALLELS, 0, MAGIC("WithouFreSpacExt") },
    { BOCHS, 0, MAGIC("Bochs Virtual HD Image") },
    { CLOOP, 0, MAGIC("#!/bin/sh\n#V2.0 Format") },
    { DMG, IN_TAIL, MAGIC("koly\0\0\0\4") },
    { LUKS, 0, MAGIC("LUKS\xba\xbe") },
    { GZIP, 0, MAGIC("\x1f\x8b\x08") },
    { XZ, 0, MAGIC("\xfd" "7zXZ\0") },
    { ZSTD, 0, MAGIC("\x28\xb5\x2f\xfd") },
};

// A format that can be opened, or NULL.
const struct format_s *
format_by_name(const char *name)
{
    if (text_same(name, "vhd"))
        return &Formats[VPC];
    for (u32 i = 0; i < ARRAY_SIZE(Formats); i++)
        if (!Formats[i].remedy && text_same(name, Formats[i].name))
            return &Formats[i];
    return text_same(name, FormatRaw.name) ? &FormatRaw : NULL;
}

const struct format_s *
format_probe(const u8 *head, const u8 *tail)
{
    for (u32 i = 0; i < ARRAY_SIZE(Magics); i++) {
        const struct magic_s *magic = &Magics[i];
        if (!memcmp(magic->offset == IN_TAIL ? tail : head + magic->offset
                    , magic->bytes, magic->size))
            return &Formats[magic->format];
    }
    return &FormatRaw;
}

int
format_has_bitmaps(const struct format_s *format, const u8 *head)
{
    return format == &Formats[QCOW2] && qcow_has(head, QCOW_AUTOCLEAR, QCOW_BITMAPS);
}

// As far as the header tells.  A snapshot or a backing file keeps the old data, and
// before version 3 a qcow2 can hide a backing file's only by storing zeros.
enum zero_effect
format_zero_effect(const struct format_s *format, const u8 *head)
{
    if (format != &Formats[QCOW2])
        return ZERO_FREES_NOTHING;
    if (!all_zero(head + QCOW_BACKING_NAME, 8))
        return head[QCOW_VERSION] < 3 ? ZERO_TAKES_ROOM : ZERO_FREES_NOTHING;
    return all_zero(head + QCOW_SNAPSHOTS, 4) ? ZERO_FREES : ZERO_FREES_NOTHING;
}
