// Unpack the LZ4 block that holds the init code and the run-time code.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "memmap.h" // VSYMBOL
#include "runtime/runtime.h" // runtime_unpack

// A length in an LZ4 block: four bits, and more bytes if those are all set.
static inline u32
unpack_length(const u8 **block, u32 length)
{
    u8 more = length == 15 ? 255 : 0;
    while (more == 255) {
        more = *(*block)++;
        length += more;
    }
    return length;
}

// Copy forwards by words, which may write three bytes too many.
static inline u8 *
unpack_copy(u8 *to, const u8 *from, u32 length)
{
    u8 *end = to + length;
    for (; to < end; to += sizeof(u32), from += sizeof(u32))
        *(volatile u32*)to = *(volatile u32*)from;
    return end;
}

// Unpack all code that is not at its final address to where it was linked.
void
runtime_unpack(void)
{
    const u8 *end = VSYMBOL(packed_end) - sizeof(u32);
    const u8 *block = end - *(u32*)end;
    u8 *to = VSYMBOL(code32flat_start);
    for (;;) {
        u8 token = *block++;
        u32 length = unpack_length(&block, token >> 4);
        to = unpack_copy(to, block, length);
        block += length;
        if (block >= end)
            break;
        u32 distance = *(u16*)block;
        block += sizeof(u16);
        length = unpack_length(&block, token & 15) + 4;
        if (distance >= sizeof(u32))
            to = unpack_copy(to, to - distance, length);
        else
            for (; length; length--, to++)
                *to = *(to - distance);
    }
    barrier();
}
