// Take and check the digests of a service's first code, and of all of it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <nettle/sha2.h> // sha256_init
#include "beertool/area/digest.h" // struct body_s
#include "beertool/cli/progress.h" // progress_start
#include "beertool/contents/kind.h" // kind_first_code
#include "beertool/disk/copy.h" // copy_walk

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
digest_visit(void *context, u64 offset, const u8 *data, size_t size)
{
    struct hash_s *hash = context;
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
    progress_start("Hashing", bytes);
    copy_walk(body.disk, body.start + offset
              , MIN(bytes, body.bytes - MIN(offset, body.bytes)), digest_visit, &hash);
    progress_stop();
    digest_pad(&hash, bytes);
    sha256_digest(&hash.state, DETAILS_DIGEST_SIZE, digest);
}

// A floppy's row, whose digest no code matches yet.
void
digest_begin_row(union row_u *dest, const struct beer_entry_s *entry
                 , u32 sector_size, u64 bytes)
{
    memset(dest, 0, sizeof(*dest));
    dest->row.size = sizeof(dest->row) + 1;
    memcpy(dest->row.name, entry->name, sizeof(entry->name));
    dest->row.grains = details_grains(entry, sector_size);
    dest->row.bytes = bytes;
}

// The row must lie in a 'union row_u'.
void
digest_set_arguments(struct details_row_s *row, struct body_s body, const char *arguments)
{
    body.bytes = MIN(body.bytes, row->kernel_bytes);
    kind_require_arguments(body, arguments);
    row->size = sizeof(*row) + strlen(arguments) + 1;
    memcpy((u8*)row + sizeof(*row), arguments, row->size - sizeof(*row));
}

// The code that the firmware loads first.
void
digest_take_code(struct details_row_s *row, struct body_s body
                 , const struct beer_entry_s *entry, u32 sector_size)
{
    struct extent_s code = kind_first_code(body, row->kind);
    if (row->kind == KIND_FLOPPY)
        code.count = MIN(entry->load_sectors, entry->size) * sector_size;
    row->code_bytes = MIN(code.count, BEER_LOAD_MAX);
    digest_range(row->code_digest, body, code.start, row->code_bytes);
}

static int
digest_has_tail(const struct details_row_s *row, struct body_s body)
{
    return (row->bytes < body.bytes
            && !copy_is_blank(body.disk, body.start + row->bytes
                              , body.bytes - row->bytes));
}

// A service that may change has none.  It may have grown while it could.
void
digest_take_whole(struct details_row_s *row, struct body_s body
                  , const struct beer_entry_s *entry)
{
    row->flags &= ~DETAILS_HAS_WHOLE;
    memset(row->whole_digest, 0, sizeof(row->whole_digest));
    if (!digest_is_fixed(row, entry))
        return;
    if (digest_has_tail(row, body))
        row->bytes = body.bytes;
    row->flags |= DETAILS_HAS_WHOLE;
    digest_range(row->whole_digest, body, 0, row->bytes);
}

int
digest_code_differs(const struct details_row_s *row, struct body_s body)
{
    u8 digest[DETAILS_DIGEST_SIZE];
    digest_range(digest, body, kind_first_code(body, row->kind).start
                 , MIN(row->code_bytes, BEER_LOAD_MAX));
    return memcmp(digest, row->code_digest, sizeof(digest)) != 0;
}

int
digest_whole_differs(const struct details_row_s *row, struct body_s body)
{
    u8 digest[DETAILS_DIGEST_SIZE];
    if (!(row->flags & DETAILS_HAS_WHOLE))
        return 0;
    digest_range(digest, body, 0, MIN(row->bytes, body.bytes));
    return (memcmp(digest, row->whole_digest, sizeof(digest))
            || digest_has_tail(row, body));
}
