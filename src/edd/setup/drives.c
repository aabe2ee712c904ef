// Prepare a drive for the EDD functions during POST.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/taskfile.h" // taskfile_supported
#include "edd/int13/eltorito.h" // eltorito_setup
#include "edd/request/memory.h" // memory_setup
#include "edd/setup/ata_setup.h" // atasetup_drive
#include "edd/setup/geometry.h" // geometry_write_tables
#include "edd/setup/late_disks.h" // late_prepboot
#include "edd/setup/paths.h" // path_setup
#include "edd/setup/request_size.h" // request_size_setup
#include "edd/state/drive.h" // struct edd_drive_s
#include "malloc.h" // malloc_low
#include "output.h" // warn_noalloc
#include "string.h" // memset

static int
drive_have_scratch(void)
{
    if (!EddScratch_fl)
        EddScratch_fl = memalign_low(EDD_MAX_SECTOR_SIZE, EDD_MAX_SECTOR_SIZE);
    return EddScratch_fl != NULL;
}

// Note what the drive's own driver can and cannot do.
static void
drive_learn_driver(struct drive_s *drive, struct edd_drive_s *edd)
{
    switch (drive->type) {
    case DTYPE_ATA:
    case DTYPE_AHCI:
    case DTYPE_SDCARD:
        break;
    case DTYPE_VIRTIO_BLK:
        edd->max_request = EDD_LARGE_REQUEST;
        break;
    case DTYPE_NVME:
        edd->max_request = EDD_LARGE_REQUEST;
        edd->misaligned = 3;
        break;
    default:
        edd->flags |= EDD_IS_SCSI;
        edd->misaligned = drive->type == DTYPE_AHCI_ATAPI;
        if (drive->removable)
            edd->flags |= EDD_REMOVABLE;
        if (drive->sectors == (u64)-1) {
            // A CD's size comes with its medium; its commands have 32 bits.
            edd->reach = 1ULL << 32;
            edd->flags |= EDD_REMOVABLE | EDD_READONLY | EDD_NEW_MEDIUM;
        } else if (CONFIG_EDD_LARGE_REQUESTS) {
            request_size_setup(drive);
        }
    }
}

// Return the drive's EDD state, making it on the first call.  A drive for which
// there is no memory stays with SeaBIOS's own INT 13h code.
struct edd_drive_s *
edd_drive_setup(struct drive_s *drive)
{
    if (drive->edd_fl)
        return drive->edd_fl;
    struct edd_drive_s *edd = drive_have_scratch() ? malloc_low(sizeof(*edd)) : NULL;
    if (!edd) {
        warn_noalloc();
        return NULL;
    }
    memset(edd, 0, sizeof(*edd));
    edd->sectors = edd->reach = drive->sectors;
    edd->max_request = EDD_USUAL_REQUEST;
    drive->edd_fl = edd;
    drive_learn_driver(drive, edd);
    path_setup(drive);
    if (CONFIG_EDD_ATA && taskfile_supported(drive))
        atasetup_drive(drive);
    if (CONFIG_ATA && drive->type == DTYPE_ATA_ATAPI)
        atasetup_packet_drive(drive);
    edd->medium = drive->sectors;
    return edd;
}

// The drives have their numbers.
void
edd_prepboot(void)
{
    struct drive_s *drive;
    int i;
    for (i = 0; (drive = getDrive(EXTTYPE_CD, i)); i++)
        edd_drive_setup(drive);
    late_prepboot();
    if (FloppyCount)
        drive_have_scratch();
    if (CONFIG_EDD_ELTORITO && i)
        eltorito_setup();
    if (CONFIG_EDD_TRANSLATION)
        geometry_write_tables();
    if (CONFIG_EDD_FLAT)
        memory_setup();
}
