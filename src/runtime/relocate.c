// Keep 32bit run-time code in reserved high memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // BUILD_BIOS_ADDR
#include "e820map.h" // e820_add
#include "memmap.h" // SYMBOL
#include "output.h" // dprintf
#include "runtime/runtime.h" // runtime_relocate
#include "stacks.h" // reset
#include "string.h" // memcpy_dwords
#include "util.h" // updateRelocs
#include "x86.h" // outb

#define RUNTIME_MARK 0x54524253 // SBRT

// The words before and after the moved code; NULL until it has moved.
static u32 *RuntimeFirst, *RuntimeLast;

// Take the top of RAM, unless that leaves too little for the BIOS tables.
static u32
runtime_reserve(u32 size)
{
    int i;
    for (i = e820_count - 1; i >= 0; i--) {
        struct e820entry *en = &e820_list[i];
        u64 end = en->start + en->size;
        if (en->type != E820_RAM || end > 0xffffffff
            || end < BUILD_BIOS_ADDR + BUILD_BIOS_SIZE + BUILD_MIN_HIGHTABLE
                     + size + PAGE_SIZE
            || en->size < BUILD_MIN_HIGHTABLE + size + PAGE_SIZE)
            continue;
        u32 start = ALIGN_DOWN((u32)end - size, PAGE_SIZE);
        e820_add(start, end - start, E820_RESERVED);
        return start;
    }
    // The option roms must make room.  Only a packed rom has none of its own
    // code there.
    u32 limit = (CONFIG_MALLOC_UPPERMEMORY ? SYMBOL(zonelow_base)
                 : SYMBOL(final_readonly_start));
    if (SYMBOL(code32high_end) > BUILD_ROM_START)
        panic("No space for run-time relocation.\n");
    return ALIGN_DOWN(limit - size, PAGE_SIZE);
}

// Move the code.  Nothing may hold a pointer to it or to its data yet.
void
runtime_relocate(void)
{
    u32 size = SYMBOL(code32high_end) - SYMBOL(code32high_start);
    u32 gap = SYMBOL(_reloc_high_align);
    pvh_initrd_withhold();
    void *first = (void*)runtime_reserve(gap + size + sizeof(u32));
    void *dest = first + gap;
    u32 delta = dest - VSYMBOL(code32high_start);
    dprintf(1, "Relocating run-time code to %p (size %d)\n", dest, size);

    updateRelocs(NULL, VSYMBOL(_reloc_tohigh_start), VSYMBOL(_reloc_tohigh_end), delta);
    updateRelocs(NULL, VSYMBOL(_reloc_fromhigh_start), VSYMBOL(_reloc_fromhigh_end)
                 , -delta);
    memcpy_dwords(dest, VSYMBOL(code32high_start), size);
    RuntimeFirst = first;
    RuntimeLast = dest + size;
    *RuntimeFirst = *RuntimeLast = RUNTIME_MARK;
}

// Where the code begins if it had to stay in the first megabyte; else 0.
u32
runtime_low_start(void)
{
    if ((u32)RuntimeFirst >= BUILD_BIOS_ADDR)
        return 0;
    return (u32)RuntimeFirst;
}

static int
runtime_intact(void)
{
    return (readl(RuntimeFirst) == RUNTIME_MARK
            && readl(RuntimeLast) == RUNTIME_MARK);
}

// Make a call32() if the code is there: a program that ignores the memory map
// may have overwritten it.
u32 FUNC32LOW
runtime_call(struct runtime_call_s *call)
{
    if (runtime_intact())
        return call->func(call->eax);
    // An emulator's keyboard controller closes the A20 gate behind the back of
    // port 92h, which then has to be written although it reads as open.
    u8 port = inb(PORT_A20);
    outb(port | A20_ENABLE_BIT, PORT_A20);
    if (!runtime_intact())
        return call->errret;
    u32 ret = call->func(call->eax);
    outb(port & ~A20_ENABLE_BIT, PORT_A20);
    return ret;
}

// The way into INT 18h and INT 19h.  A reboot brings lost code back.
void FUNC32LOW
runtime_boot(void (*func)(void))
{
    if (!runtime_intact())
        reset();
    func();
}
