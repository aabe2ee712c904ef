// El Torito's boot catalog.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/boot_catalog.h" // boot_catalog_choose
#include "unit.h" // TEST

static u8 Catalog[BOOT_CATALOG_SECTOR_SIZE];
static struct boot_image_s Image;

// The first four bytes of an entry; its image lies at ten times its index.
static void
entry(int index, u32 head)
{
    put_le(Catalog, index * 32, 4, head);
    put_le(Catalog, index * 32 + 8, 4, index * 10);
}

// The default entry is for UEFI.
static void
begin(void)
{
    entry(0, 0xef01);
    put_le(Catalog, 30, 2, 0xaa55);
    entry(1, 0x88);
}

TEST(a_catalog_starts_with_its_validation_entry)
{
    begin();
    entry(0, 0x0001);
    assert_int_equal(boot_catalog_choose(Catalog, &Image), BOOT_CATALOG_OK);
    Catalog[31] = 0;
    assert_int_equal(boot_catalog_choose(Catalog, &Image), BOOT_CATALOG_DAMAGED);
    begin();
    entry(0, 0x0002);
    assert_int_equal(boot_catalog_choose(Catalog, &Image), BOOT_CATALOG_DAMAGED);
}

TEST(a_section_for_a_pc_is_found_past_extensions)
{
    begin();
    entry(2, 0x44);
    entry(3, 0x020091);
    entry(4, 0x00);
    entry(5, 0x44);
    entry(6, 0x88);
    assert_int_equal(boot_catalog_choose(Catalog, &Image), BOOT_CATALOG_OK);
    assert_int_equal(Image.lba, 60);
}

TEST(the_catalog_ends_where_no_section_follows)
{
    begin();
    entry(2, 0x010000);
    entry(3, 0x88);
    assert_int_equal(boot_catalog_choose(Catalog, &Image), BOOT_CATALOG_UEFI_ONLY);
}
