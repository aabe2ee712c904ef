// Tell a live system by the folders of its ISO.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <string.h> // memcpy
#include "beertool/model/kind.h" // ISO_SECTOR

#define ISO_FOLDER_SECTORS  64 // no more of a folder are read

// A directory record of ECMA-119, without the big-endian twins of its numbers.
struct iso_record_s {
    u8  size, unused1;
    u32 lba, unused2, bytes;
    u8  unused3[18];
    u8  name_size;
    char name[];
} PACKED;

struct iso_volume_s {
    u8 type;
    char magic[5];
    u8 unused1[34];
    char label[32];
    u8 unused2[84];
    u8 root[sizeof(struct iso_record_s)];
} PACKED;

// Find a name, or with a dot, the start of an extension: names may be cut to eight
// and three letters.  The record's size is 0 if there is none.
static struct iso_record_s
live_find(struct body_s iso, struct iso_record_s folder, const char *text)
{
    u8 sector[ISO_SECTOR];
    for (u32 i = 0; i < MIN(folder.bytes / ISO_SECTOR, ISO_FOLDER_SECTORS); i++) {
        body_read(iso, ((u64)folder.lba + i) * ISO_SECTOR, sector, sizeof(sector));
        for (u32 at = 0; at + sizeof(folder) <= ISO_SECTOR; at += sector[at]) {
            const struct iso_record_s *record = (const void *)&sector[at];
            char name[256] = "";
            if (record->size < sizeof(*record) + record->name_size
                || at + record->size > ISO_SECTOR)
                break;
            memcpy(name, record->name, record->name_size);
            if (*text == '.' ? strcasestr(name, text) != NULL : !strcasecmp(name, text))
                return *record;
        }
    }
    return (struct iso_record_s){ 0 };
}

int
live_is_iso(struct body_s body)
{
    struct iso_volume_s volume;
    body_read(body, ISO_VOLUME_LBA * ISO_SECTOR, &volume, sizeof(volume));
    return !memcmp(volume.magic, "CD001", sizeof(volume.magic));
}

struct live_s
live_identify(struct body_s iso)
{
    static const struct {
        const char *folder, *extension;
        enum live_family family;
    } marks[] = {
        { "casper", NULL, LIVE_CASPER },
        { "live", ".squ", LIVE_BOOT }, { "live", ".ext", LIVE_BOOT },
        { "live", ".ero", LIVE_BOOT }, { "apks", NULL, LIVE_ALPINE },
        { "LiveOS", NULL, LIVE_LABELLED }, { "arch", NULL, LIVE_LABELLED },
        { "sysresccd", NULL, LIVE_LABELLED }, { "sysrescc", NULL, LIVE_LABELLED },
    };
    struct iso_volume_s volume;
    struct iso_record_s root;
    struct live_s live = { LIVE_NONE, "" };
    if (!live_is_iso(iso))
        return live;
    body_read(iso, ISO_VOLUME_LBA * ISO_SECTOR, &volume, sizeof(volume));
    memcpy(live.label, volume.label, sizeof(live.label));
    memcpy(&root, volume.root, sizeof(root));
    for (u32 i = 0; i < ARRAY_SIZE(marks) && !live.family; i++) {
        struct iso_record_s found = live_find(iso, root, marks[i].folder);
        if (marks[i].extension)
            found = live_find(iso, found, marks[i].extension);
        if (found.size)
            live.family = marks[i].family;
    }
    return live;
}

// Might the kernel of one ISO take the other for its own?
int
live_is_mistaken_for(const struct live_s *one, const struct live_s *other)
{
    if (one->family == LIVE_LABELLED || other->family == LIVE_LABELLED)
        return !memcmp(one->label, other->label, sizeof(one->label));
    return (one->family == other->family
            && (one->family == LIVE_BOOT || one->family == LIVE_ALPINE));
}
