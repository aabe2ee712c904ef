// beertool list: show a disk's services, to a person or to a script.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // printf
#include <string.h> // memset
#include "beertool/cli/cli.h" // struct flag_s
#include "beertool/model/kind.h" // kind_name

#define LIST_FLAGS_SIZE 160
#define DRAW_WIDTH      60

static const char * const TableNames[] = {
    [PARTITIONS_NONE] = NULL,
    [PARTITIONS_MBR] = "mbr",
    [PARTITIONS_GPT] = "gpt",
};


/****************************************************************
 * A drawing of the disk and its protected area, in plain ASCII
 ****************************************************************/

// A row of cells that stands for a run of sectors.
struct bar_s {
    u64 start, count;
    char cells[DRAW_WIDTH + 1];
};

static void
draw_begin(struct bar_s *bar, u64 start, u64 end)
{
    *bar = (struct bar_s){ start, end - start, "" };
    memset(bar->cells, '.', DRAW_WIDTH);
}

static u32
draw_cell(const struct bar_s *bar, u64 lba)
{
    double part = (double)MIN(lba - bar->start, bar->count) / bar->count;
    return part * DRAW_WIDTH + 0.5;
}

// A run that is less than a cell gets one, if there is one to spare nearby.
static void
draw_run(struct bar_s *bar, struct extent_s run, char symbol)
{
    if (!extents_overlap(run.start, run.count, bar->start, bar->count))
        return;
    u32 first = draw_cell(bar, MAX(run.start, bar->start));
    u32 end = draw_cell(bar, run.start + run.count);
    first = MIN(first, DRAW_WIDTH - 1);
    if (symbol != '#' && symbol != '=' && symbol != 'R')
        while (first < DRAW_WIDTH - 1 && bar->cells[first] != '.')
            first++;
    memset(&bar->cells[first], symbol, MAX(end, first + 1) - first);
}

// The mark of an entry: its number, and after those a letter.
static char
draw_symbol(u32 index)
{
    static const char symbols[] = "123456789abcdefghijklmnopqrstuvwxyz*";
    return symbols[MIN(index, sizeof(symbols) - 2)];
}

static void
draw_layout(const struct area_s *area)
{
    const struct record_s *record = &area->record;
    const struct beer_layout_s *layout = &record->layout;
    struct bar_s disk, part;
    draw_begin(&disk, 0, area->disk->sectors);
    for (u32 i = 0; i < area->usage->count; i++)
        draw_run(&disk, area->usage->runs[i].extent, '#');
    draw_begin(&part, layout->hpa_start, layout->sectors);
    draw_run(&disk, (struct extent_s){ part.start, part.count }, '=');
    for (u32 i = 0; i < record_extents(record); i++)
        if (!record->entry_faults[i])
            draw_run(&part, record_extent(record, i)
                     , (int)i == record_metadata(record)
                     || boot_state_is_claim(&record->entries[i]) ? 'R'
                     : entry_kept(&record->entries[i]) ? '~'
                     : draw_symbol(record_services_before(record, i)));
    draw_run(&part, (struct extent_s){ layout->record_start
                                       , record_sectors(record) }, 'R');
    printf("\nDisk            [%s]\nProtected area  [%s]\n%16s # the user's"
           "  = protected  1-9 a-z services  R record\n"
           , disk.cells, part.cells, "");
}


/****************************************************************
 * Text
 ****************************************************************/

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
list_text_faults(const struct area_s *area)
{
    for (const struct fault_s *fault = faults_of_record(area); fault; fault = fault->next)
        printf("Fault:          %s\n", fault->text);
}

static void
list_text_header(const struct area_s *area)
{
    const struct record_s *record = &area->record;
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
    list_text_faults(area);
}

static void
list_text_entry(const struct area_s *area, u32 index, int name_width, int flags_width)
{
    const struct record_s *record = &area->record;
    const struct beer_entry_s *entry = &record->entries[index];
    const struct details_row_s *item = area_item(area, index);
    char name[BEER_NAME_SIZE + 1], load[TEXT_NUMBER_SIZE] = "-", flags[LIST_FLAGS_SIZE];
    if (area_kind(area, index) == KIND_FLOPPY)
        snprintf(load, sizeof(load), "%u@0x%x", entry->load_sectors, entry->load_address);
    printf("%3u %-*s %10llu %9s  %-10s %-*s  %-6s  %s", record_number(record, index)
           , name_width, beer_printable_name(name, entry->name, sizeof(entry->name))
           , area->disk->first + entry->start
           , SIZE_TEXT(entry->size, record->layout.sector_size), load, flags_width
           , list_text_entry_flags(flags, entry), kind_name(area_kind(area, index))
           , area_is_partition(area) ? "partition" : "end");
    if (area->disk->partition)
        printf(" %u", area->disk->partition);
    const char *fault = faults_of_entry(area, index);
    if (fault)
        printf(" (fault: %s)", fault);
    printf("\n");
    char arguments[DETAILS_MAX_ARGUMENTS + 1];
    if (item && *item->arguments)
        printf("    Arguments: %s\n"
               , beer_printable_name(arguments, item->arguments, DETAILS_MAX_ARGUMENTS));
}

static void
list_text_previous(struct service_at_s kept)
{
    if (!kept.area)
        return;
    struct service_s service = kept_service(kept, lookup_entry(kept)->name);
    printf("    Previous:  %s at sector %llu, %s\n"
           , SIZE_TEXT(service.entry.size, kept.area->disk->sector_size)
           , service.entry.start, kind_name(area_kind(kept.area, kept.index)));
}

static void
list_text_partition(const struct area_s *area)
{
    char label[TEXT_NUMBER_SIZE];
    snprintf(label, sizeof(label), "Partition %u:", area->disk->partition);
    if (!area->disk->partition)
        strcpy(label, "Lost partition:");
    list_text_extent(label, area->disk->first, area->disk->sectors
                     , area->disk->sector_size);
    list_text_faults(area);
}

static void
list_text(const struct layout_s *layout)
{
    const struct disk_s *disk = layout->disk;
    size_t width = strlen("Name"), flags_width = strlen("Flags");
    char flags[LIST_FLAGS_SIZE];
    printf("Disk:           %s, %llu sectors of %u bytes, %s%s\n"
           , SIZE_TEXT(disk->sectors, disk->sector_size), disk->sectors, disk->sector_size
           , disk->format->name
           , layout_is_disk_of_services(layout) ? "; a disk of services" : "");
    layout_for_each(layout, area) {
        (area->disk->parent ? list_text_partition : list_text_header)(area);
        record_for_each(&area->record, i) {
            const struct beer_entry_s *entry = &area->record.entries[i];
            width = MAX(width, strnlen(entry->name, BEER_NAME_SIZE));
            flags_width = MAX(flags_width, strlen(list_text_entry_flags(flags, entry)));
        }
    }
    if (layout_has_end(layout))
        draw_layout(&layout->end);
    if (!layout_services(layout)) {
        printf("\nNo services are listed.\n");
        return;
    }
    printf("\n%3s %-*s %10s %9s  %-10s %-*s  %-6s  %s\n", "#", (int)width, "Name", "Start"
           , "Size", "Load", (int)flags_width, "Flags", "Kind", "Home");
    layout_for_each(layout, area)
        record_for_each(&area->record, i) {
            list_text_entry(area, i, width, flags_width);
            list_text_previous(kept_find(layout, (struct service_at_s){ area, i }));
        }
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

// What one version has.  Its start counts from the disk's.
static void
list_json_version(const struct service_s *service, const struct area_s *area
                  , const char *fault)
{
    const struct details_row_s *item = service->item;
    const struct beer_entry_s *entry = &service->entry;
    int is_kernel = item && item->kind == KIND_LINUX;
    json_number("start", entry->start);
    json_number("sectors", entry->size);
    list_json_flags(EntryFlags, entry->flags);
    json_number("load-sectors", entry->load_sectors);
    json_number("load-address", entry->load_address);
    json_number("vendor-id", entry->vendor);
    json_string("fault", fault);
    json_string("home", area_is_partition(area) ? "partition" : "end");
    json_number_if("partition", area->disk->partition, area->disk->partition);
    json_string("kind", kind_name(item ? item->kind : KIND_FLOPPY));
    json_string("arguments", is_kernel ? item->arguments : NULL);
    json_number_if("initrd-bytes", is_kernel, is_kernel ? item->initrd_bytes : 0);
    list_json_digest("code-sha256", item ? item->code_digest : NULL);
    list_json_digest(
        "sha256", item && item->flags & DETAILS_HAS_WHOLE ? item->whole_digest : NULL);
}

static void
list_json_entry(const struct layout_s *layout, const struct area_s *area, u32 index)
{
    struct service_s service = area_service(area, index);
    struct service_at_s kept = kept_find(layout, (struct service_at_s){ area, index });
    service.entry.start += area->disk->first;
    json_open(NULL, '{');
    json_field("name", service.entry.name, sizeof(service.entry.name));
    list_json_version(&service, area, faults_of_entry(area, index));
    if (kept.area) {
        service = kept_service(kept, service.entry.name);
        json_open("previous", '{');
        list_json_version(&service, kept.area, NULL);
        json_close('}');
    } else {
        json_null("previous");
    }
    json_close('}');
}

static void
list_json_faults(const struct area_s *area)
{
    json_open("faults", '[');
    for (const struct fault_s *fault = area ? faults_of_record(area) : NULL; fault
         ; fault = fault->next)
        json_string(NULL, fault->text);
    json_close(']');
}

static void
list_json_partition(const struct area_s *area)
{
    json_open(NULL, '{');
    json_number("number", area->disk->partition);
    json_number("start", area->disk->first);
    json_number("sectors", area->disk->sectors);
    json_number("free-sectors", space_survey(&area->record, 1).free);
    list_json_header(&area->record.header);
    list_json_faults(area);
    json_close('}');
}

static void
list_json(const struct layout_s *layout)
{
    const struct area_s *end = layout_has_end(layout) ? &layout->end : NULL;
    json_open(NULL, '{');
    json_number("sector-size", layout->disk->sector_size);
    json_number("sectors", layout->disk->sectors);
    json_number("free-sectors", end ? space_survey(&end->record, 1).free : 0);
    json_string("partition-table", TableNames[layout->usage.table]);
    if (end)
        list_json_header(&end->record.header);
    else
        json_null("header");
    json_open("services", '[');
    layout_for_each(layout, area)
        record_for_each(&area->record, i)
            list_json_entry(layout, area, i);
    json_close(']');
    list_json_faults(end);
    json_boolean("disk-of-services", layout_is_disk_of_services(layout));
    json_open("service-partitions", '[');
    layout_for_each(layout, area)
        if (area->disk->parent)
            list_json_partition(area);
    json_close(']');
    json_close('}');
}

// A script gets its JSON also where there is nothing to list.
void
command_list(struct context_s *context, struct request_s *request)
{
    const struct layout_s *layout = read_layout(context, request, DISK_READ);
    if (layout && (!refuse_if_empty(layout) || GIVEN(request, JSON)))
        (GIVEN(request, JSON) ? list_json : list_text)(layout);
}
