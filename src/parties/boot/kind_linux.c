// A service that starts by the 16-bit entry of the Linux boot protocol.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // MAKE_FLATPTR
#include "e820map.h" // e820_list
#include "edd/int13/numbers.h" // edd_remove_drive
#include "memmap.h" // PAGE_SIZE
#include "parties/boot/load.h" // struct load_s
#include "parties/format/boot_state.h" // boot_reason_name
#include "parties/format/kernel.h" // kernel_examine

// The real-mode part starts a segment.  Its heap and stack follow, and then the
// arguments and our way in.
#define LINUX_SEGMENT       0x1000
#define LINUX_STACK_END     0xe000
#define LINUX_ARGUMENTS     LINUX_STACK_END
#define LINUX_WAY_IN        (LINUX_ARGUMENTS + DETAILS_MAX_ARGUMENTS + 1)
#define LINUX_ENTRY_OFFSET  0x200

#define LINUX_REASON        " parties.reason="
#define LINUX_OTHER_LOADER  0xff
#define LINUX_HAS_HEAP      (1<<7)

#define LINUX_WORD(value) (value) & 0xff, (value) >> 8

// SeaBIOS's far call sets no stack, FS or GS.  AX has the segment.
static const u8 KindLinuxWayIn[] = {
    0x8e, 0xd0,                             // movw %ax, %ss
    0xbc, LINUX_WORD(LINUX_STACK_END),      // movw $end, %sp
    0x8e, 0xe0, 0x8e, 0xe8,                 // movw %ax, %fs; movw %ax, %gs
    0xea, LINUX_WORD(0), LINUX_WORD(LINUX_SEGMENT + LINUX_ENTRY_OFFSET / 16), // ljmpw
};

// Find the initrd's place: as high as may be, above the kernel.  Return 0 if both
// fit.
static int
kind_linux_place(const struct kernel_s *kernel, u32 initrd_bytes, u64 memory_end
                 , u32 *initrd)
{
    u64 size = ALIGN((u64)initrd_bytes, PAGE_SIZE), have = KERNEL_HIGH_ADDRESS;
    u64 limit = MIN(memory_end, size ? kernel->initrd_last + 1ULL : 1ULL << 32);
    int i;
    *initrd = 0;
    for (i = 0; i < e820_count; i++) {
        const struct e820entry *range = &e820_list[i];
        u64 end = ALIGN_DOWN(MIN(range->start + range->size, limit), PAGE_SIZE);
        if (range->type != E820_RAM)
            continue;
        if (range->start <= KERNEL_HIGH_ADDRESS)
            have = MAX(have, end);
        if (size && end >= MAX(range->start, kernel->end) + size)
            *initrd = end - size;
    }
    if (have >= kernel->end && (*initrd || !size))
        return 0;
    return load_refuse("the service needs %u KiB of RAM, and can use only %u KiB"
                       , (u32)((kernel->end + size + 1023) >> 10), (u32)(have >> 10));
}

static u32
kind_linux_sectors(u32 bytes)
{
    return bytes / DISK_SECTOR_SIZE + !!(bytes % DISK_SECTOR_SIZE);
}

// Give the kernel its arguments, and after them any reason if it has room for that.
// Return their length.
static u32
kind_linux_argue(char *dest, const struct load_s *load, u32 longest)
{
    const char *reason = boot_reason_name(load->reason);
    u32 size = DETAILS_MAX_ARGUMENTS + 1;
    u32 length = strlen(strtcpy(dest, load->service->details->arguments, size));
    if (CONFIG_PARTIES_BOOT_STATE && reason
        && length + strlen(LINUX_REASON) + strlen(reason) <= MIN(longest, size - 1))
        length += snprintf(dest + length, size - length, "%s%s", &LINUX_REASON[!length]
                           , reason);
    return length;
}

// Tell the kernel where things are.
static void
kind_linux_describe(u8 *setup, const struct details_row_s *row, u32 initrd
                    , const struct kernel_wishes_s *wishes)
{
    struct kernel_header_s *header = (void*)setup + KERNEL_HEADER_OFFSET;
    if (wishes->has_video_mode)
        header->video_mode = wishes->video_mode;
    header->loader = LINUX_OTHER_LOADER;
    header->load_flags |= LINUX_HAS_HEAP;
    header->heap_end = LINUX_STACK_END - LINUX_ENTRY_OFFSET;
    header->arguments_address = (u32)setup + LINUX_ARGUMENTS;
    header->initrd_address = initrd;
    header->initrd_bytes = row->initrd_bytes;
    memcpy(setup + LINUX_WAY_IN, KindLinuxWayIn, sizeof(KindLinuxWayIn));
}

// Each part goes straight to its address, in requests as large as the bus takes.
int
kind_linux_load(struct load_s *load)
{
    const struct details_row_s *row = load->service->details;
    struct drive_s *drive = &load->slice->drive;
    struct kernel_wishes_s wishes = kernel_read_wishes(row->arguments);
    struct kernel_s kernel;
    u8 *setup = MAKE_FLATPTR(LINUX_SEGMENT, 0), *rest = (void*)KERNEL_HIGH_ADDRESS;
    u32 length = strlen(row->arguments), initrd;
    if (load_read(drive, 0, KERNEL_HEAD_BYTES / DISK_SECTOR_SIZE, setup))
        return -1;
    const char *fault = kernel_examine(&kernel, setup, row->kernel_bytes);
    if (fault)
        return load_refuse("the kernel %s", fault);
    u32 setup_sectors = kernel.setup_bytes / DISK_SECTOR_SIZE;
    u32 rest_bytes = row->kernel_bytes - kernel.setup_bytes;
    if (load_read(drive, 0, setup_sectors, setup)
        || load_admit(load, setup, kernel.setup_bytes))
        return -1;
    if (length > kernel.longest_arguments)
        return load_refuse("the arguments have %u characters, and the kernel takes %u"
                           , length, kernel.longest_arguments);
    if (kind_linux_place(&kernel, row->initrd_bytes, wishes.memory_end, &initrd)
        || load_read(drive, setup_sectors, kind_linux_sectors(rest_bytes), rest)
        || load_read(drive, kernel_initrd_offset(row->kernel_bytes) / DISK_SECTOR_SIZE
                     , kind_linux_sectors(row->initrd_bytes), (void*)initrd))
        return -1;
    load_measure("PARTIES kernel", rest, rest_bytes);
    load_measure("PARTIES initrd", (void*)initrd, row->initrd_bytes);
    char *arguments = (char*)setup + LINUX_ARGUMENTS;
    load_measure("PARTIES arguments", arguments
                 , kind_linux_argue(arguments, load, kernel.longest_arguments));

    kind_linux_describe(setup, row, initrd, &wishes);
    edd_remove_drive();
    load->entry = (struct bregs){ .code = SEGOFF(LINUX_SEGMENT, LINUX_WAY_IN) };
    load->entry.ds = load->entry.es = load->entry.ax = LINUX_SEGMENT;
    return 0;
}
