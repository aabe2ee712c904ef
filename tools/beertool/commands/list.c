// beertool list: show a disk's services, to a person or to a script.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include "beertool/area/flags.h" // EntryFlags
#include "beertool/area/free_space.h" // space_survey
#include "beertool/area/record_faults.h" // faults_visit
#include "beertool/area/time_stamp.h" // stamp_text
#include "beertool/cli/json.h" // json_open
#include "beertool/cli/message.h" // SIZE_TEXT
#include "beertool/commands/commands.h" // command_list
#include "beertool/commands/draw.h" // draw_layout
#include "beertool/contents/kind.h" // kind_name
#include "beertool/disk/image_format.h" // struct format_s
#include "beertool/homes/homes.h" // struct homes_s

// Visit the entries that are services.
#define list_for_each(record, i)                                        \
    for (int i = 0, claim = record_claim(record) \
         ; i < (int)(record)->layout.entries; i++) \
        if (i != claim)

static const char * const TableNames[] = {
    [PARTITIONS_NONE] = NULL,
    [PARTITIONS_MBR] = "mbr",
    [PARTITIONS_GPT] = "gpt",
};


/****************************************************************
 * Text
 ****************************************************************/

#define LIST_FLAGS_SIZE 160

// 'dest' holds LIST_FLAGS_SIZE.
static char *
list_text_flags(char *dest, const struct flag_s *flag, u16 flags, u16 vendor)
{
    char *next = dest;
    for (; flag->mask; flag++)
        if (flags & flag->mask)
            next += sprintf(next, "%s%s", next > dest ? "," : ""
                            , options_name(flag->option));
    if (next == dest)
        next += sprintf(next, "-");
    if (vendor)
        sprintf(next, " vendor-id=0x%04x", vendor);
    return dest;
}

static char *
list_text_entry_flags(char *dest, const struct beer_entry_s *entry)
{
    return list_text_flags(dest, EntryFlags, entry->flags, entry->vendor);
}

static void
list_text_extent(const char *label, u64 start, u64 count, u32 sector_size)
{
    printf("%-16s%s, sectors %llu-%llu\n", label, SIZE_TEXT(count, sector_size)
           , start, start + count - 1);
}

static void
list_text_geometry(const char *label, const struct beer_geometry_s *geometry)
{
    printf("%-16s%u cylinders, %u heads, %u sectors\n", label
           , geometry->cylinders, geometry->heads, geometry->sectors);
}

static void
list_text_fault(const char *fault, const char *remedy UNUSED)
{
    printf("Fault:          %s\n", fault);
}

static void
list_text_header(const struct store_s *store)
{
    const struct record_s *record = &store->record;
    const struct beer_header_s *header = &record->header;
    const struct beer_layout_s *layout = &record->layout;
    u32 size = layout->sector_size;
    char name[BEER_DEVICE_NAME_SIZE + 1], stamp[STAMP_TEXT_SIZE];
    if (*beer_printable_name(name, header->name, sizeof(header->name)))
        printf("Device name:    %s\n", name);
    if (layout->hpa_start)
        list_text_extent("User area:", 0, layout->hpa_start, size);
    list_text_extent("Protected area:", layout->hpa_start
                     , layout->sectors - layout->hpa_start, size);
    if (record->rabca.size)
        list_text_extent("Boot code:", record->rabca.start, record->rabca.size
                         , size);
    printf("Free:           %s\n"
           , SIZE_TEXT(space_survey(record, 1).free, size));
    if (header->capabilities & BEER_CAP_FORMATTED)
        list_text_geometry("Geometry:", &header->formatted);
    if (header->capabilities & BEER_CAP_REPORTED)
        list_text_geometry("Drive geometry:", &header->reported);
    if (header->device_index != BEER_INDEX_DYNAMIC)
        printf("Device index:   0x%02x\n", header->device_index);
    printf("Revision:       %x.%x\n", header->revision >> 4, header->revision & 15);
    if (stamp_text(stamp, header))
        printf("Time stamp:     %s\n", stamp);
    char flags[LIST_FLAGS_SIZE];
    printf("Flags:          %s\n"
           , list_text_flags(flags, HeaderFlags, header->capabilities, 0));
    faults_visit(store, list_text_fault);
}

static void
list_text_entry(const struct store_s *home, u32 index, int name_width, int flags_width)
{
    const struct record_s *record = &home->record;
    const struct beer_entry_s *entry = &record->entries[index];
    const struct details_row_s *row = store_row(home, index);
    char name[BEER_NAME_SIZE + 1], load[TEXT_NUMBER_SIZE] = "-", flags[LIST_FLAGS_SIZE];
    if (store_kind(home, index) == KIND_FLOPPY)
        snprintf(load, sizeof(load), "%u@0x%x", entry->load_sectors, entry->load_address);
    printf("%3u %-*s %10llu %9s  %-10s %-*s  %-6s  %s", record_number(record, index)
           , name_width, beer_printable_name(name, entry->name, sizeof(entry->name))
           , home->disk.first + entry->start
           , SIZE_TEXT(entry->size, record->layout.sector_size), load, flags_width
           , list_text_entry_flags(flags, entry), kind_name(store_kind(home, index))
           , store_is_partition(home) ? "partition" : "end");
    if (home->disk.whole)
        printf(" %u", home->disk.partition);
    const char *fault = faults_of_entry(home, index);
    if (fault)
        printf(" (fault: %s)", fault);
    printf("\n");
    static char arguments[DETAILS_MAX_ARGUMENTS + 1];
    if (row && *row->arguments)
        printf("    Arguments: %s\n"
               , beer_printable_name(arguments, row->arguments, DETAILS_MAX_ARGUMENTS));
}

static void
list_text_partition(const struct store_s *home)
{
    char label[TEXT_NUMBER_SIZE];
    snprintf(label, sizeof(label), "Partition %u:", home->disk.partition);
    list_text_extent(label, home->disk.first, home->disk.sectors, home->disk.sector_size);
    faults_visit(home, list_text_fault);
}

static void
list_text(const struct homes_s *homes)
{
    const struct disk_s *disk = &homes->whole.disk;
    size_t width = strlen("Name"), flags_width = strlen("Flags");
    char flags[LIST_FLAGS_SIZE];
    printf("Disk:           %s, %llu sectors of %u bytes, %s%s\n"
           , SIZE_TEXT(disk->sectors, disk->sector_size), disk->sectors, disk->sector_size
           , disk->format->name
           , homes_is_disk_of_services(homes) ? "; a disk of services" : "");
    homes_for_each(homes, home) {
        (home->disk.whole ? list_text_partition : list_text_header)(home);
        list_for_each(&home->record, i) {
            const struct beer_entry_s *entry = &home->record.entries[i];
            width = MAX(width, strnlen(entry->name, BEER_NAME_SIZE));
            flags_width = MAX(flags_width, strlen(list_text_entry_flags(flags, entry)));
        }
    }
    if (homes_has_end(homes))
        draw_layout(&homes->whole);
    if (!homes_services(homes)) {
        printf("\nNo services are listed.\n");
        return;
    }
    printf("\n%3s %-*s %10s %9s  %-10s %-*s  %-6s  %s\n", "#", (int)width, "Name", "Start"
           , "Size", "Load", (int)flags_width, "Flags", "Kind", "Home");
    homes_for_each(homes, home)
        list_for_each(&home->record, i)
            list_text_entry(home, i, width, flags_width);
}


/****************************************************************
 * JSON.  Scripts rely on the keys: add to them, but never change one.
 ****************************************************************/

static void
list_json_flags(const struct flag_s *flag, u16 flags)
{
    json_open("flags", '[');
    for (; flag->mask; flag++)
        if (flags & flag->mask)
            json_string(NULL, options_name(flag->option));
    json_close(']');
}

static void
list_json_geometry(const char *key, const struct beer_geometry_s *geometry)
{
    json_open(key, '{');
    json_number("cylinders", geometry->cylinders);
    json_number("heads", geometry->heads);
    json_number("sectors-per-track", geometry->sectors);
    json_number("sector-size", geometry->sector_size);
    json_number("sectors", geometry->total);
    json_close('}');
}

static void
list_json_header(const struct beer_header_s *header)
{
    char stamp[STAMP_TEXT_SIZE];
    json_open("header", '{');
    list_json_flags(HeaderFlags, header->capabilities);
    list_json_geometry("reported-geometry", &header->reported);
    list_json_geometry("formatted-geometry", &header->formatted);
    json_string("time-stamp", stamp_text(stamp, header));
    json_number("device-index", header->device_index);
    json_field("device-name", header->name, sizeof(header->name));
    json_number("hpa-start", header->hpa_start);
    json_number("rabca", header->rabca);
    json_number("revision", header->revision);
    json_close('}');
}

static void
list_json_digest(const char *key, const u8 *digest)
{
    char text[2 * DETAILS_DIGEST_SIZE + 1];
    for (int i = 0; digest && i < DETAILS_DIGEST_SIZE; i++)
        snprintf(&text[2 * i], 3, "%02x", digest[i]);
    json_string(key, digest ? text : NULL);
}

static void
list_json_entry(const struct store_s *home, u32 index)
{
    const struct record_s *record = &home->record;
    const struct details_row_s *row = store_row(home, index);
    const struct beer_entry_s *entry = &record->entries[index];
    json_open(NULL, '{');
    json_field("name", entry->name, sizeof(entry->name));
    json_number("start", home->disk.first + entry->start);
    json_number("sectors", entry->size);
    list_json_flags(EntryFlags, entry->flags);
    json_number("load-sectors", entry->load_sectors);
    json_number("load-address", entry->load_address);
    json_number("vendor-id", entry->vendor);
    json_string("fault", faults_of_entry(home, index));
    json_string("home", store_is_partition(home) ? "partition" : "end");
    if (home->disk.whole)
        json_number("partition", home->disk.partition);
    else
        json_null("partition");
    int is_kernel = store_kind(home, index) == KIND_LINUX;
    json_string("kind", kind_name(store_kind(home, index)));
    json_string("arguments", is_kernel ? row->arguments : NULL);
    if (is_kernel)
        json_number("initrd-bytes", row->initrd_bytes);
    else
        json_null("initrd-bytes");
    list_json_digest("code-sha256", row ? row->code_digest : NULL);
    list_json_digest("sha256", row && row->flags & DETAILS_HAS_WHOLE ? row->whole_digest
                     : NULL);
    json_close('}');
}

static void
list_json_fault(const char *fault, const char *remedy UNUSED)
{
    json_string(NULL, fault);
}

static void
list_json_faults(const struct store_s *home)
{
    json_open("faults", '[');
    if (home)
        faults_visit(home, list_json_fault);
    json_close(']');
}

static void
list_json_partition(const struct store_s *home)
{
    json_open(NULL, '{');
    json_number("number", home->disk.partition);
    json_number("start", home->disk.first);
    json_number("sectors", home->disk.sectors);
    json_number("free-sectors", space_survey(&home->record, 1).free);
    list_json_header(&home->record.header);
    list_json_faults(home);
    json_close('}');
}

static void
list_json(const struct homes_s *homes)
{
    const struct store_s *whole = &homes->whole;
    const struct store_s *end = homes_has_end(homes) ? whole : NULL;
    json_open(NULL, '{');
    json_number("sector-size", whole->disk.sector_size);
    json_number("sectors", whole->disk.sectors);
    json_number("free-sectors", end ? space_survey(&end->record, 1).free : 0);
    json_string("partition-table", TableNames[whole->usage.table]);
    if (end)
        list_json_header(&end->record.header);
    else
        json_null("header");
    json_open("services", '[');
    homes_for_each(homes, home)
        list_for_each(&home->record, i)
            list_json_entry(home, i);
    json_close(']');
    list_json_faults(end);
    json_boolean("disk-of-services", homes_is_disk_of_services(homes));
    json_open("service-partitions", '[');
    homes_for_each(homes, home)
        if (home->disk.whole)
            list_json_partition(home);
    json_close(']');
    json_close('}');
}

void
command_list(const struct options_s *options)
{
    static struct homes_s homes;
    homes_open(&homes, options, DISK_READ);
    if (GIVEN(options, JSON))
        list_json(&homes);
    else
        list_text(&homes);
}
