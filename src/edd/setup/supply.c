// Memory for what is learnt of a disk, during POST or after it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// SeaBIOS's allocator is discarded with POST's code, and no code that stays may name it.

#include "edd/setup/supply.h" // supply_take
#include "malloc.h" // malloc_tmp
#include "memmap.h" // PAGE_SIZE

static supply_f *SupplySource;

void
supply_use(supply_f *source)
{
    SupplySource = source;
}

static void *
supply_from_post(enum supply_zone zone, u32 bytes)
{
    switch (zone) {
    case SUPPLY_TEMPORARY:  return malloc_tmp(bytes);
    case SUPPLY_LOW:        return malloc_low(bytes);
    case SUPPLY_HIGH:       return malloc_high(bytes);
    default:                return memalign_high(PAGE_SIZE, bytes);
    }
}

void
supply_use_post(void)
{
    supply_use(supply_from_post);
}

// Return NULL if there is not so much.
void * noinline
supply_take(enum supply_zone zone, u32 bytes)
{
    return SupplySource(zone, bytes);
}

// The same from a pool.
void * noinline
supply_cut(struct supply_pool_s *pool, u32 bytes)
{
    bytes = ALIGN(bytes, MALLOC_MIN_ALIGN);
    if (bytes > pool->left)
        return NULL;
    pool->left -= bytes;
    return pool->start + pool->left;
}
