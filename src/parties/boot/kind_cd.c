// A service that starts as the first CD drive, by its El Torito catalog.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // MAKE_FLATPTR
#include "edd/int13/eltorito.h" // eltorito_begin
#include "edd/int13/numbers.h" // edd_insert_drive
#include "parties/boot/load.h" // struct load_s

static int
kind_cd_find_image(struct drive_s *drive, struct boot_image_s *image)
{
    u32 lba;
    if (load_read(drive, BOOT_CATALOG_RECORD_LBA, 1, EddScratch_fl))
        return -1;
    enum boot_catalog_fault fault = boot_catalog_locate(EddScratch_fl, &lba);
    if (!fault && load_read(drive, lba, 1, EddScratch_fl))
        return -1;
    fault = fault ?: boot_catalog_choose(EddScratch_fl, image);
    return fault ? load_refuse("the ISO %s", boot_catalog_fault_text(fault)) : 0;
}

// Like SeaBIOS, this loads whole sectors of the CD.
int
kind_cd_load(struct load_s *load)
{
    struct drive_s *drive = &load->slice->drive;
    struct boot_image_s image;
    edd_slice_cut(load->slice, CDROM_SECTOR_SIZE, load->service->details->bytes);
    load->slice->edd.flags |= EDD_READONLY;
    if (kind_cd_find_image(drive, &image))
        return -1;
    void *code = MAKE_FLATPTR(image.segment, 0);
    if (load_check_memory((u32)code, image.sectors, CDROM_SECTOR_SIZE, drive->sectors)
        || load_read(drive, image.lba, image.sectors, code)
        || load_admit(load, code, image.sectors * CDROM_SECTOR_SIZE))
        return -1;
    edd_insert_drive(EXTSTART_CD, drive);
    int status = eltorito_begin(drive, &image, &load->entry);
    return status ? load_refuse("the ISO's image cannot be emulated (status %02xh)"
                                , status) : 0;
}
