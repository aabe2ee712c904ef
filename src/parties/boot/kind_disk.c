// A service that starts as drive 80h, ahead of the real disks.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_IVT
#include "edd/int13/numbers.h" // edd_insert_drive
#include "parties/boot/load.h" // struct load_s
#include "parties/format/shape.h" // shape_service_geometry

// These point at the parameter tables of drives 80h and 81h.
#define VECTOR_FIRST_DISK   0x41
#define VECTOR_SECOND_DISK  0x46

#define FDPT_NO_PRECOMPENSATION 0xffff
#define FDPT_NO_RETRIES         0xc0
#define FDPT_MANY_HEADS         0x08
#define FDPT_TRANSLATED         0xa0
#define FDPT_MOST_HEADS         16 // that a drive itself can have

struct {
    struct segoff_s first, second;  // the vectors of a normal boot
    u8 moved;
} KindDiskVectors VARLOW;

static void
kind_disk_move_tables(struct edd_slice_s *slice)
{
    const struct chs_s *chs = &slice->drive.lchs;
    slice->disk_table = (struct fdpt_s){
        .cylinders = chs->cylinder, .heads = chs->head, .sectors = chs->sector,
        .precompensation = FDPT_NO_PRECOMPENSATION, .landing_zone = chs->cylinder,
        .drive_control_byte = FDPT_NO_RETRIES | (chs->head > 8 ? FDPT_MANY_HEADS : 0),
    };
    if (chs->head > FDPT_MOST_HEADS) {
        struct fdpt_s *table = &slice->disk_table;
        table->phys_cylinders = table->landing_zone = (
            chs->cylinder * chs->head / FDPT_MOST_HEADS);
        table->phys_heads = FDPT_MOST_HEADS;
        table->phys_sectors = chs->sector;
        table->a0h_signature = FDPT_TRANSLATED;
        table->checksum = -checksum(table, sizeof(*table));
    }
    KindDiskVectors.first = GET_IVT(VECTOR_FIRST_DISK);
    KindDiskVectors.second = GET_IVT(VECTOR_SECOND_DISK);
    KindDiskVectors.moved = 1;
    SET_IVT(VECTOR_SECOND_DISK, KindDiskVectors.first);
    SET_IVT(VECTOR_FIRST_DISK, FLATPTR_TO_SEGOFF(&slice->disk_table));
}

void
kind_disk_end(void)
{
    if (!KindDiskVectors.moved)
        return;
    KindDiskVectors.moved = 0;
    SET_IVT(VECTOR_FIRST_DISK, KindDiskVectors.first);
    SET_IVT(VECTOR_SECOND_DISK, KindDiskVectors.second);
}

int
kind_disk_load(struct load_s *load)
{
    struct edd_slice_s *slice = load->slice;
    void *code = (void*)BEER_LOAD_USUAL;
    // Such a ROM answers for that number before we are asked.
    if (GET_BDA(hdcount) && !getDrive(EXTTYPE_HD, 0))
        return load_refuse("drive 80h belongs to an option ROM");
    edd_slice_cut(slice, DISK_SECTOR_SIZE, load->service->details->bytes);
    if (load_read(&slice->drive, 0, 1, code) || load_admit(load, code, DISK_SECTOR_SIZE))
        return -1;
    struct service_geometry_s chs;
    shape_service_geometry(&chs, code, slice->drive.sectors);
    edd_slice_set_geometry(slice, chs.cylinders, chs.heads, chs.sectors);
    kind_disk_move_tables(slice);
    edd_insert_drive(EXTSTART_HD, &slice->drive);
    load->entry.dl = EXTSTART_HD;
    return 0;
}
