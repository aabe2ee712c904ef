// Judge the bytes of a BEER and its directory.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/beer.h" // struct beer_header_s

_Static_assert(sizeof(struct beer_header_s) == 128, "table 1");
_Static_assert(sizeof(struct beer_entry_s) == 64, "table 2");

static const char * const BeerFaultText[] = {
    [BEER_OK] = "no fault",
    [BEER_NO_RECORD] = "no BEER signature",
    [BEER_BAD_CHECKSUM] = "wrong checksum",
    [BEER_BAD_SIZE] = "header size is not 128",
    [BEER_BAD_HPA_START] = "protected area starts at 0 or past the end",
    [BEER_BAD_GEOMETRY] = "impossible formatted geometry",
    [BEER_BAD_RABCA] = "boot code address is outside the protected area",
    [BEER_BAD_ENTRY_SIZE] = "entry length is not 64",
    [BEER_DIRECTORY_TOO_LONG] = "more than 1024 entries",
    [BEER_DIRECTORY_OUTSIDE] = "directory outgrows the area",
    [BEER_AREA_NO_SECTORS] = "area has no sectors",
    [BEER_AREA_OUTSIDE] = "outside the protected area",
    [BEER_AREA_ON_DIRECTORY] = "overlaps the directory",
    [BEER_AREA_ON_AREA] = "overlaps another area",
    [BEER_LOAD_NO_SECTORS] = "no sectors to load",
    [BEER_LOAD_PAST_AREA] = "loads more sectors than the area holds",
    [BEER_LOAD_TOO_LOW] = "load address is below 500h",
    [BEER_LOAD_ON_STACK] = "load would overwrite the stack at 6000h-6FFFh",
    [BEER_LOAD_TOO_HIGH] = "load would reach the EBDA or beyond",
};

const char *
beer_fault_text(enum beer_fault fault)
{
    return BeerFaultText[fault];
}

// Add up the 16-bit words of a header or an entry; a sound one gives zero.
u16
beer_sum(const void *data, u32 size)
{
    const u8 *bytes = data;
    u16 sum = 0;
    u32 i;
    for (i = 0; i + 1 < size; i += 2)
        sum += bytes[i] | (bytes[i+1] << 8);
    return sum;
}


/****************************************************************
 * Header
 ****************************************************************/

// Can this header be used in a service partition of so many sectors?  There the
// area may be all of it.
enum beer_fault
beer_check_inner_header(const struct beer_header_s *header, u64 sectors)
{
    if (header->signature != BEER_SIGNATURE)
        return BEER_NO_RECORD;
    if (beer_sum(header, sizeof(*header)))
        return BEER_BAD_CHECKSUM;
    if (header->size != sizeof(*header))
        return BEER_BAD_SIZE;
    return header->hpa_start < sectors ? BEER_OK : BEER_BAD_HPA_START;
}

// Can it be used on a whole disk?
enum beer_fault
beer_check_header(const struct beer_header_s *header, u64 sectors)
{
    return (beer_check_inner_header(header, sectors)
            ?: header->hpa_start ? BEER_OK : BEER_BAD_HPA_START);
}

// If the header claims a formatted geometry, could INT 13h report it?
enum beer_fault
beer_check_geometry(const struct beer_header_s *header, u32 sector_size)
{
    const struct beer_geometry_s *chs = &header->formatted;
    if (!(header->capabilities & BEER_CAP_FORMATTED))
        return BEER_OK;
    if (!chs->cylinders || chs->cylinders > 1024
        || !chs->heads || chs->heads > 256
        || !chs->sectors || chs->sectors > 63
        || chs->cylinders * chs->heads * chs->sectors > header->hpa_start
        || (chs->sector_size && chs->sector_size != sector_size))
        return BEER_BAD_GEOMETRY;
    return BEER_OK;
}

// The number of sectors that a header and so many entries fill.
u32
beer_record_sectors(u32 entries, u32 sector_size)
{
    return DIV_ROUND_UP(sizeof(struct beer_header_s)
                        + entries * sizeof(struct beer_entry_s), sector_size);
}

// Lay out a record whose header passed beer_check_header().  The layout is
// always usable; a fault says why it has fewer entries than the header claims.
enum beer_fault
beer_get_layout(struct beer_layout_s *layout
                , const struct beer_header_s *header
                , u64 sectors, u32 sector_size)
{
    enum beer_fault fault = BEER_OK;
    u32 entries = header->entry_count;
    if (!(header->capabilities & BEER_CAP_DIRECTORY)) {
        entries = 0;
    } else if (header->entry_size != sizeof(struct beer_entry_s)) {
        entries = 0;
        fault = BEER_BAD_ENTRY_SIZE;
    } else if (entries > BEER_MAX_ENTRIES) {
        entries = BEER_MAX_ENTRIES;
        fault = BEER_DIRECTORY_TOO_LONG;
    }

    // Sectors of the user area are never taken for directory entries.
    u64 room = sectors - header->hpa_start;
    if (beer_record_sectors(entries, sector_size) > room) {
        entries = (((u32)room * sector_size - sizeof(*header))
                   / sizeof(struct beer_entry_s));
        fault = BEER_DIRECTORY_OUTSIDE;
    }

    layout->sectors = sectors;
    layout->hpa_start = header->hpa_start;
    layout->record_start = sectors - beer_record_sectors(entries, sector_size);
    layout->sector_size = sector_size;
    layout->entries = entries;
    return fault;
}

// Describe the Reserved Area Boot Code as if it had a directory entry.  The
// entry's size is zero when the record has none, or a bad one.
enum beer_fault
beer_get_rabca(struct beer_entry_s *entry, const struct beer_header_s *header
               , const struct beer_layout_s *layout)
{
    static const char name[] = "Reserved area boot code";
    memset(entry, 0, sizeof(*entry));
    if ((header->capabilities & (BEER_CAP_RABCA | BEER_CAP_DIRECTORY))
        != BEER_CAP_RABCA)
        return BEER_OK;
    if (header->rabca < layout->hpa_start
        || header->rabca >= layout->record_start)
        return BEER_BAD_RABCA;
    entry->flags = BEER_ENTRY_BOOTABLE | BEER_ENTRY_DIAGNOSTIC;
    entry->start = header->rabca;
    entry->size = layout->record_start - header->rabca;
    entry->load_sectors = 1;
    entry->load_address = BEER_LOAD_USUAL;
    memcpy(entry->name, name, sizeof(name));
    return BEER_OK;
}


/****************************************************************
 * Directory
 ****************************************************************/

static enum beer_fault
beer_check_area(const struct beer_layout_s *layout
                , const struct beer_entry_s *entry)
{
    if (beer_sum(entry, sizeof(*entry)))
        return BEER_BAD_CHECKSUM;
    if (!entry->size)
        return BEER_AREA_NO_SECTORS;
    if (entry->start < layout->hpa_start
        || !extent_fits(entry->start, entry->size, layout->sectors))
        return BEER_AREA_OUTSIDE;
    if (!extent_fits(entry->start, entry->size, layout->record_start))
        return BEER_AREA_ON_DIRECTORY;
    return BEER_OK;
}

// Drop each entry of one kind, empty or not, that overlaps one that stands.
static void
beer_check_overlaps(const struct beer_entry_s *entries, u32 count, u8 *faults
                    , u8 empty)
{
    // An area from here up needs no search.
    u64 highest = empty ? ~0ULL : 0;
    u32 i, j;
    for (i = 0; i < count; i++) {
        const struct beer_entry_s *entry = &entries[i];
        if (faults[i] || (entry->flags & BEER_ENTRY_EMPTY) != empty)
            continue;
        for (j = 0; j < count && !faults[i] && entry->start < highest; j++) {
            u8 other = entries[j].flags & BEER_ENTRY_EMPTY;
            if ((other == empty ? j < i : !other) && !faults[j]
                && extents_overlap(entry->start, entry->size
                                   , entries[j].start, entries[j].size))
                faults[i] = BEER_AREA_ON_AREA;
        }
        if (!faults[i])
            highest = MAX(highest, entry->start + entry->size);
    }
}

// Give each of the layout's entries its 'enum beer_fault'.  Of two areas that
// overlap, an empty one yields, and else the one listed first stands.
void
beer_check_entries(const struct beer_layout_s *layout
                   , const struct beer_entry_s *entries, u8 *faults)
{
    u32 i;
    for (i = 0; i < layout->entries; i++)
        faults[i] = beer_check_area(layout, &entries[i]);
    beer_check_overlaps(entries, layout->entries, faults, 0);
    beer_check_overlaps(entries, layout->entries, faults, BEER_ENTRY_EMPTY);
}

// Can the service be loaded, when free memory stops at 'memory_end'?
enum beer_fault
beer_check_load(const struct beer_entry_s *entry, u32 sector_size
                , u32 memory_end)
{
    u64 bytes = (u64)entry->load_sectors * sector_size;
    if (!entry->load_sectors)
        return BEER_LOAD_NO_SECTORS;
    if (entry->load_sectors > entry->size)
        return BEER_LOAD_PAST_AREA;
    if (entry->load_address < BEER_LOAD_MIN)
        return BEER_LOAD_TOO_LOW;
    if (!extent_fits(entry->load_address, bytes
                     , MIN(memory_end, BEER_LOAD_MAX)))
        return BEER_LOAD_TOO_HIGH;
    if (extents_overlap(entry->load_address, bytes, BEER_LOAD_STACK_START
                        , BEER_LOAD_STACK_END - BEER_LOAD_STACK_START))
        return BEER_LOAD_ON_STACK;
    return BEER_OK;
}

// Has the entry all of 'flags', and may the user be told of it?
int
beer_entry_offers(const struct beer_entry_s *entry, u8 flags)
{
    u8 mask = flags | BEER_ENTRY_HIDDEN | BEER_ENTRY_EMPTY;
    return (entry->flags & mask) == flags;
}

// Copy a name field of 'size' bytes to 'dest', which holds one more, as a
// string that is safe on any terminal.
char *
beer_printable_name(char *dest, const char *name, u32 size)
{
    u32 i;
    for (i = 0; i < size && name[i]; i++)
        dest[i] = name[i] >= ' ' && name[i] <= '~' ? name[i] : '?';
    dest[i] = '\0';
    return dest;
}
