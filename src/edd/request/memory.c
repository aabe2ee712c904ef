// Memory that real mode cannot address.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "bregs.h" // CR0_PG
#include "e820map.h" // e820_list
#include "edd/format/portable.h" // extent_fits
#include "edd/request/memory.h" // memory_is_ram
#include "edd/state/drive.h" // EDD_USUAL_REQUEST
#include "malloc.h" // memalign_high
#include "memmap.h" // PAGE_SIZE

#define CPUID_EXTENDED      0x80000000
#define CPUID_HAS_PAE       (1<<6)  // in EDX of leaf 1
#define CPUID_HAS_LONG_MODE (1<<29) // in EDX of extended leaf 1
#define MSR_EFER            0xc0000080
#define EFER_LONG_MODE      (1<<8)
#define CR4_PAE             (1<<5)

#define LARGE_PAGE_SIZE     (2*1024*1024)
#define PAGE_PRESENT        0x01
#define PAGE_LARGE_WRITABLE 0x83

// The large pages of the address space in which the copy runs.  The first one
// holds the code that copies; the other two views may each straddle a boundary.
enum { VIEW_LOW = 0, VIEW_BOUNCE = 1, VIEW_FAR = 3 };

static struct memory_tables_s {
    u64 directory[PAGE_SIZE / sizeof(u64)];
    u64 pointers[4];
} *MemoryTables;
void *MemoryBounce;
static u8 MemoryHasLongMode;

// Most controllers have 32-bit addresses, so RAM past 4 GiB is reached by a
// copy.  A machine that has none pays nothing.
void
memory_setup(void)
{
    const struct e820entry *last = &e820_list[e820_count - 1];
    while (last > e820_list && last->type != E820_RAM)
        last--;
    u32 eax, ebx, ecx, edx;
    cpuid(1, &eax, &ebx, &ecx, &edx);
    if (last->start + last->size <= 1ULL << 32 || !(edx & CPUID_HAS_PAE))
        return;
    cpuid(CPUID_EXTENDED, &eax, &ebx, &ecx, &edx);
    if (eax > CPUID_EXTENDED) {
        cpuid(CPUID_EXTENDED + 1, &eax, &ebx, &ecx, &edx);
        MemoryHasLongMode = !!(edx & CPUID_HAS_LONG_MODE);
    }

    MemoryTables = memalign_high(PAGE_SIZE, sizeof(*MemoryTables));
    if (!MemoryTables)
        return;
    memset(MemoryTables, 0, sizeof(*MemoryTables));
    MemoryTables->pointers[0] = (u32)MemoryTables->directory | PAGE_PRESENT;
    MemoryTables->directory[VIEW_LOW] = PAGE_LARGE_WRITABLE;
    MemoryBounce = memalign_high(PAGE_SIZE, EDD_USUAL_REQUEST);
}

// Is all of this memory the caller's to use?  SeaBIOS merges adjacent entries.
int
memory_is_ram(u64 start, u64 size)
{
    int i;
    for (i = 0; i < e820_count; i++)
        if (e820_list[i].type == E820_RAM && start >= e820_list[i].start
            && extent_fits(start - e820_list[i].start, size, e820_list[i].size))
            return 1;
    return 0;
}

static u32
memory_map(int view, u64 address)
{
    u64 page = ALIGN_DOWN(address, LARGE_PAGE_SIZE) | PAGE_LARGE_WRITABLE;
    MemoryTables->directory[view] = page;
    MemoryTables->directory[view + 1] = page + LARGE_PAGE_SIZE;
    return view * LARGE_PAGE_SIZE + (address & (LARGE_PAGE_SIZE - 1));
}

// This has to lie in the first large page, unlike the rest of our code.
void noinline FUNC32LOW
memory_copy_paged(u32 from, u32 to, u32 words)
{
    asm volatile("movl %%cr0, %%eax\n"
                 "orl %3, %%eax\n"
                 "movl %%eax, %%cr0\n"
                 "rep movsl\n"
                 "xorl %3, %%eax\n"
                 "movl %%eax, %%cr0\n"
                 : "+S"(from), "+D"(to), "+c"(words) : "i"(CR0_PG)
                 : "eax", "cc", "memory");
}

// Copy between the bounce buffer and any address, with PAE paging on for just
// that long.  Interrupts are off, as always in 32-bit mode.
void
memory_exchange(u64 address, u32 size, int to_bounce)
{
    u32 bounce = memory_map(VIEW_BOUNCE, (u32)MemoryBounce);
    u32 far = memory_map(VIEW_FAR, address), cr3, cr4;
    u32 from = to_bounce ? far : bounce, to = to_bounce ? bounce : far;
    u64 efer = MemoryHasLongMode ? rdmsr(MSR_EFER) : 0;
    if (efer & EFER_LONG_MODE)
        wrmsr(MSR_EFER, efer & ~EFER_LONG_MODE);

    asm volatile("movl %%cr3, %0 ; movl %%cr4, %1" : "=r"(cr3), "=r"(cr4));
    asm volatile("movl %0, %%cr3 ; movl %1, %%cr4"
                 : : "r"(MemoryTables->pointers), "r"(cr4 | CR4_PAE) : "memory");
    memory_copy_paged(from, to, size / sizeof(u32));
    asm volatile("movl %0, %%cr3 ; movl %1, %%cr4" : : "r"(cr3), "r"(cr4));

    if (efer & EFER_LONG_MODE)
        wrmsr(MSR_EFER, efer);
}
