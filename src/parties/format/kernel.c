// Judge a kernel's header and its arguments.  No I/O.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/kernel.h" // struct kernel_s

_Static_assert(KERNEL_HEADER_OFFSET + sizeof(struct kernel_header_s) == 0x264
               , "the boot protocol");

#define KERNEL_LOADS_HIGH       (1<<0)
#define KERNEL_OLD_SETUP        4
#define KERNEL_OLD_ARGUMENTS    255
#define KERNEL_OLD_INITRD_LAST  0x37ffffff

int
kernel_has_header(const void *head)
{
    const struct kernel_header_s *header = head + KERNEL_HEADER_OFFSET;
    return !memcmp(header->magic, "HdrS", sizeof(header->magic));
}

// Judge a file of so many bytes by its head.  Return why it cannot be started, or
// NULL.  A field counts only from the version that has it: iPXE has text there.
const char *
kernel_examine(struct kernel_s *kernel, const void *head, u32 bytes)
{
    const struct kernel_header_s *header = head + KERNEL_HEADER_OFFSET;
    u16 version = header->version;
    if (!kernel_has_header(head))
        return "has no header of the Linux boot protocol";
    if (version < 0x202 || !(header->load_flags & KERNEL_LOADS_HIGH))
        return "is no bzImage of boot protocol 2.02 or later";
    u32 setup = ((header->setup_sectors ?: KERNEL_OLD_SETUP) + 1) * 512;
    if (setup > KERNEL_MAX_SETUP)
        return "has a real-mode part of more than 48 KiB";
    if (bytes <= setup)
        return "is cut short";
    u64 rest = version >= 0x204 && header->paragraphs ? header->paragraphs - 1ULL : 0;
    *kernel = (struct kernel_s){
        .setup_bytes = setup,
        .stated_bytes = MIN(setup + 16 * rest, ~0U),
        .longest_arguments = (version >= 0x206 ? header->longest_arguments
                              : KERNEL_OLD_ARGUMENTS),
        .initrd_last = version >= 0x203 ? header->initrd_last : KERNEL_OLD_INITRD_LAST,
        // It is read in whole sectors.
        .end = KERNEL_HIGH_ADDRESS + kernel_initrd_offset(bytes - setup),
    };
    if (version >= 0x20a) {
        u64 address = MAX(MIN(header->unpack_address, ~0U), KERNEL_HIGH_ADDRESS);
        kernel->end = MAX(kernel->end, address + header->unpack_bytes);
    }
    return NULL;
}

// What follows 'word' at the start of the text, or NULL.
static const char *
kernel_after(const char *text, const char *word)
{
    while (*word)
        if (*text++ != *word++)
            return NULL;
    return text;
}

// A number as C writes it, with a suffix for a power of 1024.
static u64
kernel_number(const char *text)
{
    u32 base = *text != '0' ? 10 : (text[1] | ' ') == 'x' ? 16 : 8, shift = 0;
    u64 value = 0;
    for (text += base == 16 ? 2 : 0;; text++) {
        u32 digit = (*text >= '0' && *text <= '9' ? *text - '0'
                     : (*text | ' ') >= 'a' ? (*text | ' ') - 'a' + 10 : 16);
        if (digit >= base)
            break;
        value = MIN(value * base + digit, 1ULL << 40);
    }
    const char *suffix = "kmgt";
    while (suffix[shift] && suffix[shift] != (*text | ' '))
        shift++;
    shift = suffix[shift] ? 10 * (shift + 1) : 0;
    return MIN(value, 1ULL << (62 - shift)) << shift;
}

// The last of each counts.  What follows "--" is for init.
struct kernel_wishes_s
kernel_read_wishes(const char *arguments)
{
    struct kernel_wishes_s wishes = { .memory_end = ~0ULL };
    const char *at, *value;
    for (at = arguments; *at && !kernel_after(at, "-- "); at++) {
        if ((value = kernel_after(at, "mem=")))
            wishes.memory_end = kernel_number(value) ?: wishes.memory_end;
        if ((value = kernel_after(at, "vga="))) {
            wishes.has_video_mode = 1;
            wishes.video_mode = (kernel_after(value, "normal") ? 0xffff
                                 : kernel_after(value, "ext") ? 0xfffe
                                 : kernel_after(value, "ask") ? 0xfffd
                                 : kernel_number(value));
        }
        while (*at != ' ' && at[1])
            at++;
    }
    return wishes;
}
