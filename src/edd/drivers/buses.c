// The operations and the limits of each bus.  No other file knows one by its type.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/ahci.h" // ahci_locate
#include "edd/drivers/ata/disk.h" // atadisk_flush
#include "edd/drivers/ata/ide.h" // ide_locate
#include "edd/drivers/buses.h" // struct edd_bus_s
#include "edd/drivers/nvme.h" // nvmeio_locate

#define IDE_OPERATIONS                                  \
    .locate = CONFIG_ATA ? ide_locate : NULL,           \
    .end_command = CONFIG_ATA ? ide_end_command : NULL, \
    .leave = CONFIG_ATA ? ide_leave : NULL
#define AHCI_OPERATIONS                                 \
    .locate = CONFIG_AHCI ? ahci_locate : NULL,         \
    .end_command = CONFIG_AHCI ? ahci_end_command : NULL

static const struct edd_bus_s Buses[] = {
    { DTYPE_ATA, .name = "IDE", .traits = BUS_IDE | BUS_ATA_DISK, IDE_OPERATIONS
      , .flush = atadisk_flush },
    { DTYPE_ATA_ATAPI, .name = "IDE", .traits = BUS_IDE | BUS_ATAPI | BUS_SCSI | BUS_PIO
      , IDE_OPERATIONS },
    { DTYPE_AHCI, .name = "AHCI", .traits = BUS_AHCI | BUS_ATA_DISK | BUS_32BIT
      , .misaligned = 1, AHCI_OPERATIONS, .flush = atadisk_flush },
    { DTYPE_AHCI_ATAPI, .name = "AHCI"
      , .traits = BUS_AHCI | BUS_ATAPI | BUS_SCSI | BUS_32BIT
      , .misaligned = 1, AHCI_OPERATIONS },
    { DTYPE_VIRTIO_BLK, .name = "virtio-blk", .traits = BUS_32BIT | BUS_QUEUED
      , .max_request = EDD_LARGE_REQUEST },
    { DTYPE_NVME, .name = "NVMe"
      , .traits = BUS_NVME | BUS_32BIT | BUS_ANY_SECTORS | BUS_QUEUED
      , .misaligned = 3, .max_request = EDD_LARGE_REQUEST
      , .locate = CONFIG_NVME ? nvmeio_locate : NULL
      , .flush = CONFIG_NVME ? nvmeio_flush : NULL
      , .abort = CONFIG_NVME ? nvmeio_reset : NULL
      , .leave = CONFIG_NVME ? nvmeio_leave : NULL },
    { DTYPE_VIRTIO_SCSI, .name = "virtio-scsi"
      , .traits = BUS_SCSI | BUS_32BIT | BUS_ASK_LIMITS | BUS_QUEUED | BUS_PAGED },
    { DTYPE_USB, .name = "USB", .traits = BUS_SCSI | BUS_BRIDGED },
    { DTYPE_USB_32, .name = "USB", .traits = BUS_SCSI | BUS_BRIDGED | BUS_32BIT },
    { DTYPE_UAS, .name = "USB", .traits = BUS_SCSI },
    // SeaBIOS's UAS driver fails on the controllers that need 32-bit mode.
    { DTYPE_UAS_32, .name = "USB", .traits = BUS_SCSI | BUS_32BIT | BUS_UNMAPPED },
    { DTYPE_SDCARD, .name = "SD"
      , .traits = BUS_32BIT | BUS_PIO | BUS_ABORT_ALL | BUS_STALLS },
    { DTYPE_LSI_SCSI, .name = "SCSI", .traits = BUS_SCSI | BUS_QUEUED },
    { DTYPE_MEGASAS, .name = "SCSI", .traits = BUS_SCSI | BUS_QUEUED },
    { DTYPE_MPT_SCSI, .name = "SCSI", .traits = BUS_SCSI | BUS_QUEUED },
    { DTYPE_PVSCSI, .name = "SCSI", .traits = BUS_SCSI | BUS_QUEUED },
    // The last row is for every other type: SeaBIOS's other SCSI adapters.
    { DTYPE_NONE, .name = "SCSI", .traits = BUS_SCSI },
};

// The bus of a hard disk or a CD drive.
const struct edd_bus_s *
edd_bus(const struct drive_s *drive)
{
    ASSERT32FLAT();
    const struct edd_bus_s *bus = Buses;
    while (bus->type && bus->type != drive->type)
        bus++;
    return bus;
}
