// A kernel's header, as the Linux boot protocol has it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_KERNEL_H
#define __PARTIES_KERNEL_H

#include "edd/format/portable.h" // u32

#define KERNEL_HEAD_BYTES   1024 // the header lies within so many
#define KERNEL_HEADER_OFFSET 0x1f1
#define KERNEL_HIGH_ADDRESS 0x100000 // where all but the real-mode part goes
#define KERNEL_MAX_SETUP    0xc000 // leaves the real-mode part a heap

struct kernel_header_s {
    u8  setup_sectors;
    u16 root_flags;
    u32 paragraphs;             // of the rest; 2.04
    u16 ram_size;
    u16 video_mode;
    u16 root_device;
    u16 boot_flag;
    u16 jump;
    char magic[4];
    u16 version;
    u32 mode_switch;
    u16 system_segment;
    u16 version_text;
    u8  loader;
    u8  load_flags;
    u16 move_size;
    u32 entry32;
    u32 initrd_address;
    u32 initrd_bytes;
    u32 kludge;
    u16 heap_end;
    u16 loader_extension;
    u32 arguments_address;
    u32 initrd_last;            // 2.03
    u32 alignment;
    u8  relocatable;
    u8  unused1[3];
    u32 longest_arguments;      // 2.06
    u8  unused2[28];
    u64 unpack_address;         // 2.10
    u32 unpack_bytes;
} PACKED;

// What a loader must know of a kernel.
struct kernel_s {
    u32 setup_bytes;            // its real-mode part
    u32 stated_bytes;           // the least that the file should have
    u32 longest_arguments;
    u32 initrd_last;            // the last address that an initrd may take
    u64 end;                    // it needs all memory from 1 MiB to here
};

// What the arguments ask of the loader.
struct kernel_wishes_s {
    int has_video_mode;
    u16 video_mode;             // vga=
    u64 memory_end;             // mem=, or all ones
};

// The initrd follows the kernel in a service's area.
static inline u64
kernel_initrd_offset(u32 kernel_bytes)
{
    return ((u64)kernel_bytes + 4095) & ~4095ULL;
}

// kernel.c
int kernel_has_header(const void *head);
const char *kernel_examine(struct kernel_s *kernel, const void *head, u32 bytes);
struct kernel_wishes_s kernel_read_wishes(const char *arguments);

#endif // kernel.h
