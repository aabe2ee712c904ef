// Partition extents, against the tables that fdisk, sfdisk and sgdisk write.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // fopen
#include <stdlib.h> // malloc
#include "parties/format/partitions.h" // partitions_scan
#include "unit.h" // TEST

#define SECTORS 8192

static u8 Disk[SECTORS * 512];
static struct extent_s Found[2048];
static u32 FoundCount, Reads;
static u64 BadSector = ~0ULL;

static int
disk_read(struct partition_scan_s *scan, u64 lba)
{
    assert_in_range(lba, 0, scan->sectors - 1);
    // A GPT array for each of three places and one again, and the MBR's chain.
    assert_in_range(++Reads, 1, 4 * 257 + 129);
    memcpy(scan->buffer, &Disk[lba * scan->sector_size], scan->sector_size);
    return lba == BadSector;
}

static void
disk_found(struct partition_scan_s *scan, u64 start, u64 count)
{
    (void)scan;
    assert_true(start + count > start);
    assert_in_range(FoundCount, 0, ARRAY_SIZE(Found) - 1);
    Found[FoundCount++] = (struct extent_s){ start, count };
}

static enum partition_table
scan_disk(u32 sector_size, u64 user_sectors)
{
    struct partition_scan_s scan = {
        .sectors = sizeof(Disk) / sector_size, .user_sectors = user_sectors,
        .sector_size = sector_size, .buffer = malloc(sector_size),
        .read = disk_read, .found = disk_found,
    };
    FoundCount = Reads = 0;
    enum partition_table table = partitions_scan(&scan);
    free(scan.buffer);
    return table;
}

// Let a command partition the file "disk", and put that at the start of Disk.
static void
make_disk(u32 sectors, const char *command)
{
    shell("rm -f disk && truncate -s %u disk && %s", sectors * 512, command);
    FILE *file = fopen("disk", "rb");
    assert_non_null(file);
    memset(Disk, 0, sizeof(Disk));
    assert_int_equal(fread(Disk, 512, sectors, file), sectors);
    fclose(file);
}

#define SFDISK(script) \
    "printf '" script "' | sfdisk -q --no-reread --no-tell-kernel disk"
#define LOGICAL SFDISK("100,50\\n2048,6000,5\\n2100,10\\n4000,20\\n8000,48\\n")
#define GPT     SFDISK("label: gpt\\n2048,100\\n3000,1000\\n")

#define assert_found(...) do {                                  \
        const struct extent_s expected[] = { __VA_ARGS__ };     \
        assert_int_equal(FoundCount, ARRAY_SIZE(expected));     \
        assert_memory_equal(Found, expected, sizeof(expected)); \
    } while (0)

// Make the primary GPT's checksums right again after a change.
static void
reseal_gpt(void)
{
    u32 count, size;
    memcpy(&count, &Disk[512 + 80], 4);
    memcpy(&size, &Disk[512 + 84], 4);
    put_le(Disk, 512 + 88, 4
           , gpt_crc32(0, &Disk[1024], MIN((u64)count * size, 16384)));
    put_le(Disk, 512 + 16, 4, 0);
    put_le(Disk, 512 + 16, 4, gpt_crc32(0, &Disk[512], 92));
}

TEST(the_crc_has_the_published_check_value)
{
    assert_int_equal(gpt_crc32(0, "123456789", 9), 0xcbf43926);
    assert_int_equal(gpt_crc32(gpt_crc32(0, "1234", 4), "56789", 5), 0xcbf43926);
}

TEST(a_blank_disk_costs_one_read)
{
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_NONE);
    assert_int_equal(Reads, 1);
}

TEST(a_file_system_is_no_partition_table)
{
    make_disk(SECTORS, "mkfs.fat --mbr=n disk");
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_NONE);
    memset(&Disk[446], 'x', 64); // where boot code keeps its messages
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_NONE);
    assert_int_equal(FoundCount, 0);
}

TEST(primary_and_logical_partitions_are_where_sfdisk_put_them)
{
    make_disk(SECTORS, LOGICAL);
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_MBR);
    assert_found({ 100, 50 }, { 2048, 6000 }, { 2100, 10 }, { 4000, 20 }
                 , { 8000, 48 });
}

TEST(an_extended_partition_has_one_of_three_types)
{
    make_disk(SECTORS, LOGICAL);
    for (int type = 1; type < 0xee; type++) {
        Disk[462 + 4] = type;
        scan_disk(512, SECTORS);
        assert_int_equal(FoundCount, type == 0x05 || type == 0x0f || type == 0x85 ? 5 : 2);
    }
}

TEST(an_unreadable_link_ends_the_chain)
{
    make_disk(SECTORS, LOGICAL);
    BadSector = 2048;
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_MBR);
    assert_found({ 100, 50 }, { 2048, 6000 });
}

TEST(a_chain_that_loops_comes_to_an_end)
{
    make_disk(SECTORS, LOGICAL);
    put_le(Disk, 2048 * 512 + 462 + 8, 4, 0);
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_MBR);
    assert_int_equal(Reads, 1 + PARTITIONS_MAX_LOGICAL);
}

TEST(an_mbr_partition_may_end_past_2_tib)
{
    make_disk(SECTORS, SFDISK("100,50\\n"));
    put_le(Disk, 446 + 8, 8, ~0ULL);
    scan_disk(512, SECTORS);
    assert_found({ 0xffffffff, 0xffffffff });
}

TEST(gpt_partitions_are_where_sgdisk_put_them)
{
    make_disk(SECTORS, "sgdisk -a 1 -n 1:34:34 -n 128:5000:8158 disk");
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_GPT);
    assert_found({ 34, 1 }, { 5000, 3159 });
}

TEST(a_hybrid_mbr_gives_both_tables)
{
    make_disk(SECTORS, GPT " && sgdisk -h 2 disk");
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_GPT);
    assert_found({ 3000, 1000 }, { 2048, 100 }, { 3000, 1000 });
}

TEST(a_gpt_counts_large_sectors)
{
    make_disk(SECTORS, "printf 'g\\nn\\n1\\n300\\n399\\nw\\n'"
              " | fdisk -b 4096 disk");
    assert_int_equal(scan_disk(4096, SECTORS / 8), PARTITIONS_GPT);
    assert_found({ 300, 100 });
}

TEST(the_backup_gpt_is_found_at_the_end_of_the_disk_or_the_user_area)
{
    static const u32 damage[] = { 512, 512 + 40, 1024 + 32 };
    for (u32 sectors = 6000; sectors <= SECTORS; sectors += SECTORS - 6000) {
        make_disk(sectors, GPT);
        for (size_t i = 0; i < ARRAY_SIZE(damage); i++) {
            Disk[damage[i]] ^= 1;
            assert_int_equal(scan_disk(512, 6000), PARTITIONS_GPT);
            assert_found({ 2048, 100 }, { 3000, 1000 });
            Disk[damage[i]] ^= 1;
        }
    }
}

// Give the primary GPT a first partition that its backup has not.
static void
make_two_gpts(void)
{
    make_disk(SECTORS, GPT);
    put_le(Disk, 1024 + 32, 8, 2049);
    reseal_gpt();
    scan_disk(512, SECTORS);
    assert_found({ 2049, 99 }, { 3000, 1000 });
}

TEST(a_gpt_header_with_one_wrong_field_yields_to_the_backup)
{
    static const struct { u32 offset, value; } faults[] = {
        // The signature, the size, its own place, and the size of an entry
        { 0, 0 }, { 12, 88 }, { 24, 2 }, { 84, 384 },
    };
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        make_two_gpts();
        put_le(Disk, 512 + 80, 4, 2);
        put_le(Disk, 512 + faults[i].offset, 4, faults[i].value);
        reseal_gpt();
        put_le(Disk, 512 + 16, 4, 0);
        put_le(Disk, 512 + 16, 4, gpt_crc32(0, &Disk[512], Disk[512 + 12]));
        scan_disk(512, SECTORS);
        assert_found({ 2048, 100 }, { 3000, 1000 });
    }
}

TEST(a_gpt_that_is_unreadable_or_fails_its_crc_yields_to_the_backup)
{
    make_two_gpts();
    for (BadSector = 1; BadSector <= 2; BadSector++) {
        scan_disk(512, SECTORS);
        assert_found({ 2048, 100 }, { 3000, 1000 });
    }
    BadSector = ~0ULL;
    Disk[512 + 56] ^= 1;
    scan_disk(512, SECTORS);
    assert_found({ 2048, 100 }, { 3000, 1000 });
}

TEST(half_of_a_type_makes_a_gpt_entry_used)
{
    make_disk(SECTORS, GPT);
    put_le(Disk, 1024, 8, 0);
    put_le(Disk, 1024 + 128 + 8, 8, 0);
    reseal_gpt();
    scan_disk(512, SECTORS);
    assert_found({ 2048, 100 }, { 3000, 1000 });
}

TEST(a_service_partition_has_all_of_its_type)
{
    make_disk(SECTORS, "sgdisk -n 1 -t 1:338158DB-C66E-4755-B3CB-89353B9CAAA4 disk");
    const struct gpt_entry_s *entry = (const void *)&Disk[1024];
    assert_true(gpt_is_service(entry));
    for (int at = 1024; at < 1024 + 16; at++) {
        Disk[at] ^= 1;
        assert_false(gpt_is_service(entry));
        Disk[at] ^= 1;
    }
}

TEST(one_copy_of_a_gpt_is_judged_by_its_header_and_its_entries)
{
    static const u32 damage[] = { 512 + 56, 1024 + 32 };
    u8 buffer[512];
    struct gpt_header_s gpt;
    struct partition_scan_s scan = {
        .sectors = SECTORS, .sector_size = 512, .buffer = buffer, .read = disk_read };
    make_disk(SECTORS, GPT);
    for (size_t i = 0; i < ARRAY_SIZE(damage); i++) {
        assert_false(gpt_read(&scan, 1, &gpt));
        Disk[damage[i]] ^= 1;
        assert_true(gpt_read(&scan, 1, &gpt));
        Disk[damage[i]] ^= 1;
    }
}

TEST(an_mbr_needs_its_signature)
{
    make_disk(SECTORS, SFDISK("100,50\\n"));
    Disk[510] = 0;
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_NONE);
    assert_int_equal(FoundCount, 0);
}

TEST(a_protective_entry_is_not_a_partition)
{
    make_disk(SECTORS, GPT);
    memset(&Disk[512], 0, sizeof(Disk) - 512);
    assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_NONE);
    assert_int_equal(FoundCount, 0);
}

TEST(random_tables_of_sfdisk_are_read_back)
{
    for (int round = 0; round < 8; round++) {
        struct extent_s wanted[12];
        u32 gpt = round % 2, count = 1 + random_below(gpt ? 12 : 4), next = 2048;
        FILE *script = fopen("script", "w");
        assert_non_null(script);
        fprintf(script, "label: %s\n", gpt ? "gpt" : "dos");
        for (u32 i = 0; i < count; i++) {
            wanted[i].start = next + random_below(200);
            wanted[i].count = 1 + random_below(300);
            next = wanted[i].start + wanted[i].count;
            fprintf(script, "%llu,%llu\n", wanted[i].start, wanted[i].count);
        }
        fclose(script);
        make_disk(SECTORS, "sfdisk -q --no-reread --no-tell-kernel disk <script");
        assert_int_equal(scan_disk(512, SECTORS)
                         , gpt ? PARTITIONS_GPT : PARTITIONS_MBR);
        assert_int_equal(FoundCount, count);
        assert_memory_equal(Found, wanted, count * sizeof(wanted[0]));
    }
}

// disk_read() and disk_found() hold the assertions of the next two.
TEST(no_gpt_causes_a_stray_read_a_wrapped_extent_or_endless_work)
{
    make_disk(SECTORS, GPT);
    for (int round = 0; round < 600; round++) {
        random_fill(&Disk[1024], 512);
        put_le(Disk, 1024 + 32, 8, random_edge(0));
        put_le(Disk, 1024 + 40, 8, random_edge(~0ULL));
        put_le(Disk, 512 + 12, 4, round % 4 ? 92 : random_edge(512));
        put_le(Disk, 512 + 72, 8, round % 3 ? 2 : random_edge(SECTORS));
        put_le(Disk, 512 + 80, 4, random_edge(random_below(128)));
        put_le(Disk, 512 + 84, 4, round % 2 ? 128 : 1ULL << random_below(33));
        reseal_gpt();
        assert_int_equal(scan_disk(512, SECTORS), PARTITIONS_GPT);
    }
}

TEST(no_chain_causes_a_stray_read_a_wrapped_extent_or_endless_work)
{
    static const u8 types[] = { 0x00, 0x05, 0x0f, 0x85, 0x83, 0xee };
    for (int round = 0; round < 3000; round++) {
        for (int lba = 0; lba < 8; lba++) {
            put_le(Disk, lba * 512 + 510, 2, 0xaa55);
            for (int at = lba * 512 + 446; at < lba * 512 + 510; at += 16) {
                Disk[at + 4] = types[random_below(ARRAY_SIZE(types))];
                put_le(Disk, at + 8, 4, random_edge(round % 2 ? 2 : SECTORS));
                put_le(Disk, at + 12, 4, random_edge(1));
            }
        }
        enum partition_table table = scan_disk(512, SECTORS);
        assert_int_equal(table, FoundCount ? PARTITIONS_MBR : PARTITIONS_NONE);
    }
}
