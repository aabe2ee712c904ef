// What starts a service: a boot catalog, a kernel's header and arguments, an MBR.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/boot_catalog.h" // boot_catalog_choose
#include "fuzz.h" // take_bytes
#include "parties/format/kernel.h" // kernel_examine
#include "parties/format/shape.h" // shape_service_geometry

static void
check_catalog(struct input_s *input)
{
    u8 *sector = take_bytes(input, BOOT_CATALOG_SECTOR_SIZE);
    struct boot_image_s image;
    u32 lba;
    boot_catalog_locate(sector, &lba);
    if (!boot_catalog_choose(sector, &image))
        assert(image.media <= EMULATE_DISK && image.segment
               && image.sectors * 4 - image.count < 4);
    free(sector);
}

static void
check_kernel(struct input_s *input)
{
    u32 bytes = take_number(input, 4);
    u8 *head = take_bytes(input, KERNEL_HEAD_BYTES);
    struct kernel_s kernel;
    if (!kernel_examine(&kernel, head, bytes))
        assert(kernel.setup_bytes >= KERNEL_HEAD_BYTES && kernel.setup_bytes < bytes
               && kernel.setup_bytes <= KERNEL_MAX_SETUP && kernel.end < 1ULL << 34
               && kernel.end >= KERNEL_HIGH_ADDRESS + 0ULL + bytes - kernel.setup_bytes);
    free(head);
}

static void
check_arguments(struct input_s *input)
{
    char *text = strndup((const char*)input->data, input->size);
    assert(kernel_read_wishes(text).memory_end);
    free(text);
}

static void
check_shape(struct input_s *input)
{
    u64 sectors = take_number(input, 8) ?: 1;
    u8 *sector = take_bytes(input, 512);
    struct service_geometry_s chs;
    shape_service_geometry(&chs, sector, sectors);
    assert(chs.cylinders - 1U < SHAPE_MAX_CYLINDERS && chs.heads - 1U < SHAPE_MAX_HEADS
           && chs.sectors - 1U < SHAPE_MAX_SECTORS);
    free(sector);
}

void
fuzz(struct input_s *input)
{
    static void (* const checks[])(struct input_s *input) = {
        check_catalog, check_kernel, check_arguments, check_shape
    };
    checks[take_number(input, 1) % ARRAY_SIZE(checks)](input);
}
