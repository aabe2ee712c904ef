// Tell an initrd that the kernel could not unpack, or has no place for.
//
// An initrd is a row of cpio archives, each plain or packed, with zeros between them.
// This follows their framing.  It passes whatever it does not know.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // strtoul
#include <string.h> // memcmp
#include <zlib.h> // crc32
#include "beertool/model/kind.h" // initrd_error

#define CPIO_HEADER_SIZE    110
#define CPIO_FILE_SIZE      54 // offsets of eight hexadecimal digits
#define CPIO_NAME_SIZE      94
#define LZ4_MOST_BLOCK      (9 << 20) // 8 MiB that could not be packed, and a margin
#define XZ_FOOTER_SIZE      12
#define INITRD_BUFFER       (64*1024)
#define INITRD_UNKNOWN      0
#define INITRD_CUT          (~0ULL)

// Each of these is given the rest of the file, and returns the bytes of its first part.

static u64
initrd_number(struct body_s rest, u64 offset, u32 size)
{
    u64 value = 0;
    body_read(rest, offset, &value, size);
    return value;
}

static u64
initrd_hexadecimal(struct body_s rest, u64 offset)
{
    char digits[9] = "";
    body_read(rest, offset, digits, sizeof(digits) - 1);
    return (u32)strtoul(digits, NULL, 16);
}

// One file.  The kernel does not ask for the archive's trailer.
static u64
initrd_pass_cpio(struct body_s rest)
{
    u64 head = CPIO_HEADER_SIZE + initrd_hexadecimal(rest, CPIO_NAME_SIZE);
    u64 data = initrd_hexadecimal(rest, CPIO_FILE_SIZE);
    return head + (data ? -head % 4 + data : 0);
}

static u64
initrd_pass_gzip(struct body_s rest)
{
    u8 in[INITRD_BUFFER], out[INITRD_BUFFER];
    z_stream stream = { 0 };
    int status = inflateInit2(&stream, 16 + MAX_WBITS);
    while (status == Z_OK) {
        if (!stream.avail_in) {
            stream.next_in = in;
            stream.avail_in = body_part(rest, stream.total_in, sizeof(in)).bytes;
            body_read(rest, stream.total_in, in, stream.avail_in);
        }
        stream.next_out = out;
        stream.avail_out = sizeof(out);
        status = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    return (status == Z_STREAM_END ? stream.total_in
            : status == Z_BUF_ERROR ? INITRD_CUT : INITRD_UNKNOWN);
}

// A frame of RFC 8878.
static u64
initrd_pass_zstd(struct body_s rest)
{
    enum { HAS_CHECKSUM = 1 << 2, IS_ONE_SEGMENT = 1 << 5, BLOCK_RUN = 1 };
    u32 flags = initrd_number(rest, 4, 1), block = 0;
    u32 size_bytes = flags >> 6 ? 1U << (flags >> 6) : !!(flags & IS_ONE_SEGMENT);
    u64 at = 5 + !(flags & IS_ONE_SEGMENT) + (1 << (flags & 3)) / 2 + size_bytes;
    for (; !(block & 1); at += 3 + ((block >> 1 & 3) == BLOCK_RUN ? 1 : block >> 3))
        if (at + 3 > rest.bytes || !(block = initrd_number(rest, at, 3)))
            return at + 3 > rest.bytes ? INITRD_CUT : INITRD_UNKNOWN;
    return at + (flags & HAS_CHECKSUM ? 4 : 0);
}

// The old format, whose blocks have no end mark.
static u64
initrd_pass_lz4(struct body_s rest)
{
    u64 at = 4;
    for (u64 size; (size = initrd_number(rest, at, 4)) && size < LZ4_MOST_BLOCK;)
        at += 4 + size;
    return at;
}

// A stream ends in a footer, at a multiple of four bytes.
static u64
initrd_pass_xz(struct body_s rest)
{
    u8 data[INITRD_BUFFER + XZ_FOOTER_SIZE];
    for (u64 at = 0; at < rest.bytes; at += INITRD_BUFFER) {
        body_read(rest, at, data, sizeof(data));
        for (const u8 *footer = data; footer < data + INITRD_BUFFER; footer += 4) {
            u32 crc = memcmp(footer + 10, "YZ", 2) ? 0 : crc32(0, footer + 4, 6);
            if (crc && !memcmp(footer, &crc, sizeof(crc)))
                return at + (footer - data) + XZ_FOOTER_SIZE;
        }
    }
    return INITRD_CUT;
}

static const struct packing_s {
    const char *name, *magic;
    u64 (*pass)(struct body_s rest);
} Packings[] = {
    { "cpio", "07070", initrd_pass_cpio },
    { "gzip", "\x1f\x8b\x08", initrd_pass_gzip },
    { "Zstandard", "\x28\xb5\x2f\xfd", initrd_pass_zstd },
    { "LZ4", "\x02\x21\x4c\x18", initrd_pass_lz4 },
    { "xz", "\xfd" "7zXZ", initrd_pass_xz },
};

// What is wrong with one file, after its name; or NULL.
const char *
initrd_error(struct body_s initrd)
{
    for (u64 size = 1; size && initrd.bytes && !failed(initrd.disk->context)
         ; initrd = body_part(initrd, size, initrd.bytes)) {
        u8 head[DISK_MIN_SECTOR];
        body_read(initrd, 0, head, sizeof(head));
        for (size = 0; size < sizeof(head) && !head[size];)
            size++;
        for (const struct packing_s *p = Packings; p < Packings + ARRAY_SIZE(Packings)
             ; p++)
            if (!memcmp(head, p->magic, strlen(p->magic))
                && (size = p->pass(initrd)) > initrd.bytes)
                return context_format(initrd.disk->context, "is truncated: it ends within"
                                      " its %s data; make or download it again", p->name);
    }
    return NULL;
}

// What keeps a kernel from taking an initrd of that size, after its name; or NULL.
const char *
initrd_size_error(struct body_s file, u64 bytes)
{
    struct kernel_s kernel;
    if (kind_examine_kernel(&kernel, file))
        return NULL;
    u64 room = kernel.initrd_last + 1ULL - MIN(kernel.end, kernel.initrd_last + 1ULL);
    return bytes <= room ? NULL : context_format(
        file.disk->context, "takes an initrd of at most %s, below its limit of 0x%x, and"
        " this one has %s; use a smaller one", SIZE_TEXT(room, 1), kernel.initrd_last
        , SIZE_TEXT(bytes, 1));
}
