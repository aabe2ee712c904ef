// Records that the host or the flash image supplies, as settings.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/text.h" // text_number
#include "edd/setup/settings.h" // setting_printable
#include "malloc.h" // free
#include "parties/setup/generated.h" // generated_fetch
#include "parties/setup/record.h" // struct record_s
#include "romfile.h" // romfile_loadfile

#define RECORD_SETTING "opt/parties/record/"

int
generated_any(void)
{
    return CONFIG_PARTIES_GENERATED && romfile_findprefix(RECORD_SETTING, NULL);
}

// Take the record for this disk.  Return the number of bytes that it has, or 0.
u32
generated_fetch(struct record_s *record)
{
    char name[sizeof(RECORD_SETTING) + 3], native[TEXT_NUMBER_SIZE];
    snprintf(name, sizeof(name), RECORD_SETTING "%u", record->number);
    int size;
    void *file = romfile_loadfile(name, &size);
    if (!file)
        return 0;
    size = MIN((u32)size, sizeof(record->bytes));
    memset(record->bytes, 0, sizeof(record->bytes));
    memcpy(record->bytes, file, size);
    free(file);

    const struct beer_header_s *header = &record->beer.header;
    u64 sectors = record->medium.sectors;
    enum beer_fault fault = beer_check_header(header, sectors);
    if (size < (int)sizeof(*header))
        disk_printf(record->number, "generated record ignored: only %d bytes"
                    , size);
    else if (fault)
        disk_printf(record->number, "generated record ignored: %s"
                    , beer_fault_text(fault));
    else if (header->reported.total != sectors)
        disk_printf(record->number, "generated record ignored:"
                    " not for %s sectors", text_number(native, sectors));
    else
        return size;
    return 0;
}

// Name each generated record that belongs to none of so many disks.
void
generated_report_unused(u32 disks)
{
    struct romfile_s *file = NULL;
    while ((file = romfile_findprefix(RECORD_SETTING, file))) {
        char name[sizeof(file->name)];
        u32 number;
        for (number = 0; number < disks; number++) {
            snprintf(name, sizeof(name), RECORD_SETTING "%u", number);
            if (!strcmp(name, file->name))
                break;
        }
        if (number == disks)
            printf("%s: ignored, because there is no such disk\n"
                   , setting_printable(strtcpy(name, file->name, sizeof(name))));
    }
}
