// What SeaBIOS calls in the EDD module.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_EDD_H
#define __EDD_EDD_H

#include "biosvar.h" // GET_LOW
#include "block.h" // struct drive_s
#include "config.h" // CONFIG_EDD_LARGE_DISKS
#include "util.h" // HaveRunPost

#define EDD_MAX_SECTOR_SIZE 4096

#define CMD_SCSI_OUT 0x21 // as CMD_SCSI, with data for the device
#define CMD_NEW_MEDIUM 0x22 // no command, but news for whoever checks requests
#define CMD_FLUSH 0x23 // write the drive's cache to its medium

#define EDD_SENSE_BYTES 18

// Can a disk with sectors of this size be driven?
static inline int
edd_sector_size_ok(u32 size)
{
    u32 largest = (CONFIG_EDD_LARGE_DISKS ? EDD_MAX_SECTOR_SIZE
                   : DISK_SECTOR_SIZE);
    return size >= DISK_SECTOR_SIZE && size <= largest && !(size & (size - 1));
}

// Log2 of the 512-byte units in a sector of such a disk.
static inline int
edd_sector_shift(const struct drive_s *drive)
{
    if (!CONFIG_EDD_LARGE_DISKS)
        return 0;
    return __builtin_ctz(drive->blksize / DISK_SECTOR_SIZE);
}

// The milliseconds that a SCSI command gets, from a driver that has its 'usual'.
extern u32 EddCommandTime;
#define edd_command_time(usual) \
    (CONFIG_EDD && GET_LOW(EddCommandTime) > (usual) ? GET_LOW(EddCommandTime) : (usual))

// A wait on a device's memory should read the clock and let interrupts in only
// now and then: under an emulator each of those takes longer than a small command.
static inline int
edd_poll_is_due(u32 *polls)
{
    barrier();
    return !(++*polls % (HaveRunPost > 1 ? 4096 : 64));
}

struct nvme_identify_ns;
struct nvme_namespace;
struct pci_device;
struct usb_pipe;
struct usbdevice_s;
struct vp_device;
struct vring_virtqueue;

// drivers/bulk_only.c
int edd_bulk_only_process_op(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                             , struct usb_pipe *out_fl);

// setup/channels.c
void edd_probe_channels(void);

// setup/drives.c
void edd_setup(void);
int edd_drive_found(void);
struct edd_drive_s *edd_drive_setup(struct drive_s *drive);
void edd_drive_numbered(struct drive_s *drive);
void edd_map_disk(struct drive_s *drive);
void edd_map_cd(struct drive_s *drive);
void edd_prepboot(void);

// int13/eltorito.c
void edd_emulation_started(void);

// drivers/esp.c
int edd_esp_process_op(struct disk_op_s *op, u16 base, u8 target, u8 lun);

// drivers/lsi.c
int edd_lsi_process_op(struct disk_op_s *op, u16 base, u8 target, u8 lun);

// int13/table.c
void edd_handle_13(struct bregs *regs);
void edd_handle_40(struct bregs *regs);

// setup/late_disks.c
int edd_drive_priority(struct drive_s *drive, int prio);

// setup/next_disk.c
void edd_place_disk(int prio);
#define EDD_NO_DISK ~0U
void edd_boot_attempt(u32 disk);
int edd_lacks_boot_code(u8 number, const u8 *sector);

// drivers/nvme.c
int edd_nvme_accept(struct nvme_namespace *ns, const struct nvme_identify_ns *id);
int edd_nvme_transfer(struct disk_op_s *op);

// setup/paths.c
void edd_note_scsi(struct drive_s *drive, struct pci_device *pci, u16 target
                   , u32 lun);
void edd_note_virtio(struct drive_s *drive, struct pci_device *pci, u64 features);
void edd_note_sd(struct drive_s *drive, void *registers);
void edd_note_usb(struct drive_s *drive, struct usbdevice_s *usbdev, int lun);

// request/piece.c
int edd_process_op(struct disk_op_s *op);

// setup/probe.c
void edd_probe_announce(void);

// drivers/scsi.c
int edd_scsi_fill_cmd(struct disk_op_s *op, void *cdb, int maxcdb);
int edd_scsi_cdb_size(const u8 *cdb);
u64 edd_scsi_capacity(struct drive_s *drive, u64 sectors);

// request/sense.c
int edd_scsi_start(struct drive_s *drive);

// drivers/sense_data.c
void edd_note_sense(struct disk_op_s *op, u8 *sense_fl, int moved_all);

// request/transfer.c
u32 edd_max_request(struct drive_s *drive_fl);

// drivers/uas.c
int edd_uas_process_op(struct disk_op_s *op, u8 lun, struct usb_pipe *in_fl
                       , struct usb_pipe *out_fl, struct usb_pipe *command_fl
                       , struct usb_pipe *status_fl);

// drivers/usb.c
u32 edd_usb_limit(const struct usb_pipe *pipe);

// drivers/usb_port.c
void edd_note_usb_port(struct usbdevice_s *usbdev);

// drivers/virtio.c
void edd_virtio_make_room(struct vring_virtqueue *vq, u32 left);
void edd_virtio_wait(struct vring_virtqueue *vq);
u32 edd_virtio_scsi_limit(struct vp_device *vp);
int edd_virtio_transfer(struct disk_op_s *op, struct vp_device *vp
                        , struct vring_virtqueue *vq);

#endif // edd.h
