// beertool set DISK NAME: change an entry, and keep its row true.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "beertool/area/details_store.h" // struct draft_s
#include "beertool/area/entry.h" // entry_describe
#include "beertool/area/record_refusals.h" // refuse_if_read_only
#include "beertool/area/volume_spread.h" // spread_find
#include "beertool/commands/set_service.h" // set_service
#include "beertool/contents/bootable.h" // bootable_require
#include "beertool/homes/lookup.h" // lookup_sound

// Only --rehash makes a digest vouch for bytes that it did not before.  But the
// firmware starts a writable floppy at a disk's end whatever it holds.
static void
set_digests(struct details_row_s *row, const struct store_s *home
            , const struct beer_entry_s *old, const struct beer_entry_s *new, int rehash)
{
    struct body_s body = digest_body(&home->disk, new);
    int flips = (old->flags ^ new->flags) & BEER_ENTRY_READONLY;
    int was_free = row->kind == KIND_FLOPPY && !home->disk.whole
                   && !(old->flags & BEER_ENTRY_READONLY);
    if (rehash || flips || old->load_sectors != new->load_sectors) {
        if (rehash || was_free || !digest_code_differs(row, body))
            digest_take_code(row, body, new, home->disk.sector_size);
        else
            warning("'%s' does not match its digest; --rehash accepts it as it is"
                    , ENTRY_NAME(new));
    }
    if (rehash || digest_is_fixed(row, old) != digest_is_fixed(row, new))
        digest_take_whole(row, body, new);
}

// Under a new name the old row stays beside the new until the entry has changed.
static void
set_write_row(struct service_at_s at, const struct details_row_s *row, int renames
              , int force)
{
    static struct draft_s draft;
    struct store_s *home = at.home;
    struct signature_s volume = { 0 };
    if (!force)
        volume = spread_find(home);
    if (draft_copy(&draft, home, renames ? -1 : (int)at.index) || draft_add(&draft, row)
        || draft_place(&draft, home, &volume, (struct extent_s){ 0 }))
        fail("no room on %s for the table of digests; remove a service"
             , home->disk.path);
    u32 count = home->record.layout.entries;
    int claims = record_claim(&home->record) < 0;
    spread_require_directory(home, &volume, count + claims, SPREAD_FORCE);
    draft_commit(&draft, home);
    if (!claims)
        return;
    record_append(&home->record, draft_claim(&draft));
    store_commit(home, count);
}

// The row of a service that has none.  Its kind may have been lost with a table.
static void
set_begin_row(union row_u *dest, const struct store_s *home
              , const struct beer_entry_s *entry, int rehash)
{
    struct body_s body = digest_body(&home->disk, entry);
    digest_begin_row(dest, entry, home->disk.sector_size, body.bytes);
    if (!rehash || entry->load_sectors || entry->load_address)
        return;
    dest->row.kind = kind_guess(body);
    if (dest->row.kind == KIND_LINUX)
        fail("the arguments of '%s' and the size of its initrd are lost; remove it, and"
             " add it again", ENTRY_NAME(entry));
}

void
set_service(struct homes_s *homes, const struct options_s *options)
{
    static union row_u details;
    if (homes->count == 1)
        refuse_if_unreadable(homes->list[0]);
    struct service_at_s at = lookup_sound(homes, options->operands[1]);
    struct store_s *home = at.home;
    struct beer_entry_s *entry = lookup_entry(at), new = *entry;
    u32 size = home->disk.sector_size;
    int rehash = GIVEN(options, REHASH);
    refuse_if_unreadable(home);
    refuse_if_stale(home);
    refuse_if_read_only(home);
    details_refuse_if_unusable(home, !rehash);
    // Changing one of two copies would turn a leftover into lasting damage.
    if (record_leftover(&home->record))
        refuse_if_damaged(home);
    if (GIVEN(options, NAME))
        lookup_require_unused(homes, options->texts[OPT_NAME], entry);

    const struct details_row_s *row = details_of(&home->details, &home->record, at.index);
    if (row)
        memcpy(&details, row, row->size);
    else
        set_begin_row(&details, home, entry, rehash);
    struct body_s body = digest_body(&home->disk, entry);
    entry_check_kind(details.row.kind, options, fail);
    entry_describe(&new, details.row.kind, size, options, new.size);
    if (GIVEN(options, APPEND))
        digest_set_arguments(&details.row, body, options->texts[OPT_APPEND]);
    if (!beer_entry_offers(entry, BEER_ENTRY_BOOTABLE))
        bootable_require(body, details.row.kind, &new, size, GIVEN(options, FORCE));
    if (row || rehash) {
        memcpy(details.row.name, new.name, sizeof(new.name));
        set_digests(&details.row, home, entry, &new, rehash);
        if (rehash || memcmp(row, &details, MIN(row->size, details.row.size)))
            set_write_row(at, &details.row, memcmp(entry->name, new.name, BEER_NAME_SIZE)
                          , GIVEN(options, FORCE));
    }
    *entry = new;
    store_commit_entry(home, at.index);
    report(home->disk.dry_run, "Changed", "change", "'%s'.", ENTRY_NAME(entry));
}
