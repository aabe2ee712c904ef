// The memory that services take from the operating system, whichever they are.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Linux refuses to wake from hibernation if the E820 map has changed, and services may
// come and go meanwhile.  So all that depends on them lies in a reserve of fixed size.

#include "edd/setup/supply.h" // supply_take
#include "malloc.h" // malloc_high
#include "parties/parties.h" // parties_keeps_queues
#include "parties/protect/reserve.h" // reserve_take
#include "util.h" // LegacyRamSize

// With less RAM, SeaBIOS may have only 256 KiB for all that it keeps.
#define RESERVE_AMPLE_RAM   (40*1024*1024)
#define RESERVE_AMPLE       (256*1024)
#define RESERVE_SCANT       (16*1024)

static struct supply_pool_s Reserve;

// Is there room to keep the queue of each disk that might have had services?
int
parties_keeps_queues(void)
{
    return LegacyRamSize >= RESERVE_AMPLE_RAM;
}

void
reserve_setup(void)
{
    u32 bytes = LegacyRamSize >= RESERVE_AMPLE_RAM ? RESERVE_AMPLE : RESERVE_SCANT;
    Reserve.start = malloc_high(bytes);
    Reserve.left = Reserve.start ? bytes : 0;
}

u32
reserve_left(void)
{
    return Reserve.left;
}

// Take memory for good.  Protection matters more than the map, so during POST what
// does not fit comes from SeaBIOS.
void *
reserve_take(u32 bytes)
{
    return supply_cut(&Reserve, bytes) ?: supply_take(SUPPLY_HIGH, bytes);
}
