// A service that starts as drive 00h, as in the standard.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/int13/numbers.h" // edd_insert_drive
#include "parties/boot/load.h" // struct load_s
#include "parties/format/bpb.h" // bpb_service_geometry

// Give a slice its geometry, by its first sector.
void
kind_floppy_shape(struct edd_slice_s *slice, const void *boot_sector)
{
    struct service_geometry_s chs;
    bpb_service_geometry(&chs, boot_sector, slice->drive.sectors);
    edd_slice_set_geometry(slice, chs.cylinders, chs.heads, chs.sectors);
}

int
kind_floppy_check(const struct service_s *service)
{
    const struct beer_entry_s *entry = &service->entry;
    // Every other kind has no sectors to load, and only that table tells them apart.
    if (service->details_fault && !entry->load_sectors)
        return load_refuse("the table that says how to start it cannot be read");
    return load_check_memory(entry->load_address, entry->load_sectors
                             , service->disk->area.blksize, entry->size);
}

int
kind_floppy_load(struct load_s *load)
{
    const struct beer_entry_s *entry = &load->service->entry;
    struct drive_s *area = &load->service->disk->area;
    void *code = (void*)entry->load_address;
    if (load_read(&load->slice->drive, 0, 1, EddScratch_fl))
        return -1;
    kind_floppy_shape(load->slice, EddScratch_fl);
    if (load_read(area, entry->start, entry->load_sectors, code)
        || load_admit(load, code, entry->load_sectors * area->blksize))
        return -1;
    edd_insert_drive(0, &load->slice->drive);
    if (entry->load_address != BEER_LOAD_USUAL)
        load->entry.code = FLATPTR_TO_SEGOFF(code);
    return 0;
}
