// Disks that a strict boot order omits, unread until a service is wanted.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A read that such a disk never answers would cost every boot its wait.  Worse, QEMU
// would stop the whole guest when the system's own driver resets the device.
//
// A service may be wanted only after POST, when no device has booted.  So the search
// stays in the run-time code, and what it needs is set aside during POST.

#include "edd/format/text.h" // text_same
#include "edd/setup/settings.h" // setting_text
#include "edd/setup/supply.h" // supply_use
#include "malloc.h" // malloc_low
#include "memmap.h" // PAGE_SIZE
#include "parties/boot/catalog.h" // CatalogSearch
#include "parties/parties.h" // parties_keeps_queues
#include "parties/protect/reserve.h" // reserve_take
#include "parties/setup/deferred.h" // deferred_add
#include "parties/setup/discover.h" // discover_disk
#include "parties/setup/generated.h" // generated_any

#define DEFERRED_SETTING    "opt/parties/omitted-disks"
#define DEFERRED_MOST       8 // each takes memory that SeaBIOS has for the disks that boot

// Its service partitions take one extent, and another ends the list.
#define DEFERRED_LOW_BYTES  (ALIGN(sizeof(struct parties_disk_s), MALLOC_MIN_ALIGN) \
                             + ALIGN(2 * sizeof(struct extent_s), MALLOC_MIN_ALIGN))
// Between one boot's end and the next one's start, RAM is nobody's.
#define DEFERRED_RAM        0x100000
#define DEFERRED_RAM_BYTES  (16*1024*1024)

static struct drive_s *DeferredDisks[DEFERRED_MOST];
static u32 DeferredCount, DeferredFirstNumber;
static struct supply_pool_s DeferredLow, DeferredTemporary;

// A generated record is for a disk's number, and can be fetched only during POST.
static int
deferred_is_allowed(void)
{
    static int allowed = -1;
    if (allowed < 0) {
        // It is too early to name an unknown value on screen.
        const char *text = setting_text(DEFERRED_SETTING);
        allowed = (parties_keeps_queues() && !generated_any()
                   && !(text && text_same(text, "read")));
    }
    return allowed;
}

// Keep a disk unread.  Return 0, or -1 if it must be read now.
int
deferred_add(struct drive_s *drive)
{
    if (!deferred_is_allowed() || DeferredCount == DEFERRED_MOST)
        return -1;
    u32 i = DeferredCount++;
    for (; i && discover_precedes(drive, DeferredDisks[i - 1]); i--)
        DeferredDisks[i] = DeferredDisks[i - 1];
    DeferredDisks[i] = drive;
    return 0;
}

static void *
deferred_supply(enum supply_zone zone, u32 bytes)
{
    if (zone == SUPPLY_TEMPORARY || zone == SUPPLY_LOW)
        return supply_cut(zone == SUPPLY_LOW ? &DeferredLow : &DeferredTemporary, bytes);
    return (bytes + PAGE_SIZE > reserve_left() ? NULL
            : (void*)ALIGN((u32)reserve_take(bytes + PAGE_SIZE), PAGE_SIZE));
}

// No state on these disks counts, since none of them may boot.
static void
deferred_discover(void)
{
    struct record_s *record = supply_take(SUPPLY_TEMPORARY, sizeof(*record));
    if (!record) {
        warn_noalloc();
        return;
    }
    record->may_boot = record->uses_state = 0;
    record->fetch_generated = NULL;
    u32 i, number = DeferredFirstNumber;
    for (i = 0; i < DeferredCount && number < DISCOVER_MAX_DISKS; i++, number++)
        if (DeferredDisks[i]->edd_fl)
            discover_disk(record, DeferredDisks[i], number, 0);
}

void VISIBLE32FLAT
deferred_search(void)
{
    if (in_post()) {
        deferred_discover();
        return;
    }
    DeferredTemporary = (struct supply_pool_s){ (u8*)DEFERRED_RAM, DEFERRED_RAM_BYTES };
    supply_use(deferred_supply);
    with_bios_writable(deferred_discover);
    catalog_keep(1);
}

static void
deferred_setup_drives(void)
{
    u32 i;
    for (i = 0; i < DeferredCount; i++)
        edd_drive_setup(DeferredDisks[i]);
}

static void
deferred_search_early(void)
{
    deferred_setup_drives();
    deferred_discover();
}

// All other disks have been read, and have the numbers below that one.
void
deferred_setup(u32 first_number)
{
    static const char * const values[] = { "defer", "read", NULL };
    setting_choice(DEFERRED_SETTING, values, 0);
    DeferredFirstNumber = first_number;
    CatalogSearch = DeferredCount ? deferred_search_early : NULL;
}

// The option ROMs have had their room, so low memory can be set aside.
void
deferred_prepboot(void)
{
    u32 bytes = DeferredCount * DEFERRED_LOW_BYTES;
    if (!CatalogSearch)
        return;
    deferred_setup_drives();
    DeferredLow = (struct supply_pool_s){ malloc_low(bytes), bytes };
    CatalogSearch = deferred_search;
    if (!DeferredLow.start)
        catalog_complete();
}
