// Read a record's metadata, make a new copy in memory, and take and check digests.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <nettle/sha2.h> // sha256_init
#include <string.h> // memcpy
#include "beertool/model/kind.h" // kind_first_code
#include "beertool/model/metadata.h" // struct metadata_s

// Keep the first sound copy of two, as the firmware does.
struct metadata_s
metadata_read(struct body_s copies, const struct beer_entry_s *entry, u32 sector_size)
{
    struct metadata_s metadata = { .fault = DETAILS_DAMAGED, .is_intact = 1 };
    u32 room = details_room(entry, sector_size);
    metadata.is_intact = room != 0;
    for (u32 i = 0; room && i < 2; i++) {
        struct details_s *copy = context_alloc(copies.disk->context, room);
        body_read(copies, i * room, copy, room);
        enum details_fault fault = details_check(copy, room);
        metadata.is_intact &= (fault != DETAILS_DAMAGED
                               && all_zero((u8*)copy + copy->size, room - copy->size));
        if (metadata.fault != DETAILS_DAMAGED || (metadata.fault = fault))
            continue;
        metadata.is_first = !i;
        metadata.table = copy;
    }
    return metadata;
}

// A service's item in sound metadata, or NULL.
const struct details_row_s *
metadata_find(const struct metadata_s *metadata, const struct record_s *record, u32 index)
{
    return (metadata->table && !record->entry_faults[index]
            ? details_find(metadata->table, &record->entries[index]
                           , record->layout.sector_size) : NULL);
}

// The same, to be carried over.  Where the metadata is lost, a floppy gets an item that
// nothing matches, so that it stays in doubt.
const struct details_row_s *
metadata_carry(struct context_s *context, const struct metadata_s *metadata
               , const struct record_s *record, u32 index)
{
    const struct beer_entry_s *entry = &record->entries[index];
    u32 size = record->layout.sector_size;
    if (metadata->fault && !record->entry_faults[index] && entry->load_sectors)
        return item_begin(context, entry, size, entry->size * size);
    return metadata_find(metadata, record, index);
}


/****************************************************************
 * A planned copy
 ****************************************************************/

// It has no items yet, and zeros follow it up to DETAILS_MAX_BYTES.
struct details_s *
metadata_begin(struct context_s *context)
{
    struct details_s *table = context_alloc(context, DETAILS_MAX_BYTES);
    memcpy(table->magic, DETAILS_MAGIC, sizeof(table->magic));
    table->size = sizeof(*table);
    table->version = DETAILS_VERSION;
    return table;
}

// 'item' may be NULL.  Return -1 if no metadata holds so much.
int
metadata_append(struct details_s *table, const struct details_row_s *item)
{
    if (!item || item->size > DETAILS_MAX_BYTES - table->size)
        return item ? -1 : 0;
    memcpy((u8*)table + table->size, item, item->size);
    table->size += item->size;
    return 0;
}

// Of both copies.  Doubling makes them move seldom.
u64
metadata_sectors(u32 bytes, u32 sector_size)
{
    u32 room = DETAILS_GRAIN;
    while (room < bytes)
        room *= 2;
    return 2 * room / sector_size;
}

struct beer_entry_s
metadata_entry(struct extent_s place)
{
    return (struct beer_entry_s){
        .flags = BEER_ENTRY_HIDDEN, .start = place.start, .size = place.count,
        .name = DETAILS_CLAIM_NAME,
    };
}

// Seal it, and give both copies as they are to fill so many bytes.
struct body_s
metadata_body(struct context_s *context, struct details_s *table, u64 bytes)
{
    details_seal(table);
    struct body_s copy = body_of(disk_in_memory(context, table, table->size));
    const struct piece_s copies[] = { { 0, copy }, { bytes / 2, copy } };
    return body_of(disk_join((struct disk_s){ context, .bytes = bytes }, copies, 2));
}

// A floppy's item, whose digest no code matches yet.
struct details_row_s *
item_begin(struct context_s *context, const struct beer_entry_s *entry, u32 sector_size
           , u64 bytes)
{
    struct details_row_s *item = context_alloc(context, sizeof(*item) + 1);
    item->size = sizeof(*item) + 1;
    memcpy(item->name, entry->name, sizeof(entry->name));
    item->grains = details_grains(entry, sector_size);
    item->bytes = bytes;
    return item;
}

// A copy, with other arguments unless those are NULL.
struct details_row_s *
item_copy(struct context_s *context, const struct details_row_s *old
          , const char *arguments)
{
    if (!arguments)
        return context_copy(context, old, old->size);
    u32 size = sizeof(*old) + strlen(arguments) + 1;
    struct details_row_s *item = memcpy(context_alloc(context, size), old, sizeof(*old));
    item->size = size;
    strcpy(item->arguments, arguments);
    return item;
}


/****************************************************************
 * Digests
 ****************************************************************/

struct hash_s {
    struct sha256_ctx state;
    u64 done;
};

static void
digest_pad(struct hash_s *hash, u64 end)
{
    static const u8 zeros[64*1024];
    for (size_t here; hash->done < end; hash->done += here) {
        here = MIN(end - hash->done, sizeof(zeros));
        sha256_update(&hash->state, here, zeros);
    }
}

static int
digest_visit(void *owner, u64 offset, const u8 *data, size_t size)
{
    struct hash_s *hash = owner;
    digest_pad(hash, offset);
    sha256_update(&hash->state, size, data);
    hash->done += size;
    return 0;
}

static void
digest_range(u8 *digest, struct body_s body, u64 offset, u64 bytes)
{
    struct hash_s hash = { .done = 0 };
    sha256_init(&hash.state);
    if (!body_walk_as("Hashing", body_part(body, offset, bytes), digest_visit, &hash))
        digest_pad(&hash, bytes);
    sha256_digest(&hash.state, DETAILS_DIGEST_SIZE, digest);
}

// The code that the firmware loads first.
void
digest_take_code(struct details_row_s *item, struct body_s body
                 , const struct beer_entry_s *entry, u32 sector_size)
{
    struct extent_s code = kind_first_code(body, item->kind);
    if (item->kind == KIND_FLOPPY)
        code.count = MIN(entry->load_sectors, entry->size) * sector_size;
    item->code_bytes = MIN(code.count, BEER_LOAD_MAX);
    digest_range(item->code_digest, body, code.start, item->code_bytes);
}

static int
digest_has_tail(const struct details_row_s *item, struct body_s body)
{
    return !body_is_blank(body_part(body, item->bytes, body.bytes));
}

// A service that may change has none.  It may have grown while it could.
void
digest_take_whole(struct details_row_s *item, struct body_s body
                  , const struct beer_entry_s *entry)
{
    item->flags &= ~DETAILS_HAS_WHOLE;
    memset(item->whole_digest, 0, sizeof(item->whole_digest));
    if (!digest_is_fixed(item, entry))
        return;
    if (digest_has_tail(item, body))
        item->bytes = body.bytes;
    item->flags |= DETAILS_HAS_WHOLE;
    digest_range(item->whole_digest, body, 0, item->bytes);
}

int
digest_code_differs(const struct details_row_s *item, struct body_s body)
{
    u8 digest[DETAILS_DIGEST_SIZE];
    digest_range(digest, body, kind_first_code(body, item->kind).start
                 , MIN(item->code_bytes, BEER_LOAD_MAX));
    return memcmp(digest, item->code_digest, sizeof(digest)) != 0;
}

int
digest_whole_differs(const struct details_row_s *item, struct body_s body)
{
    u8 digest[DETAILS_DIGEST_SIZE];
    if (!(item->flags & DETAILS_HAS_WHOLE))
        return 0;
    digest_range(digest, body, 0, MIN(item->bytes, body.bytes));
    return (memcmp(digest, item->whole_digest, sizeof(digest))
            || digest_has_tail(item, body));
}
