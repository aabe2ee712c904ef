// Read and write on virtio, within the limits that the device states.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/edd.h" // edd_virtio_transfer
#include "edd/format/portable.h" // MIN
#include "edd/state/drive.h" // EDD_PAGED_REQUEST
#include "edd/state/status.h" // DISK_RET_SUCCESS
#include "hw/virtio-blk.h" // struct virtio_blk_outhdr
#include "hw/virtio-pci.h" // vp_get_isr
#include "hw/virtio-ring.h" // vring_add_buf
#include "hw/virtio-scsi.h" // struct virtio_scsi_config
#include "stacks.h" // yield

#define VIRTIOIO_SEGMENTS 16

// SeaBIOS sends 64 sectors at a time to back ends that forget to state their
// limits.  One that states none gets the same, for what SeaBIOS could be sent.
#define VIRTIOIO_CAUTIOUS_BYTES (32*1024)

// virtio cannot take a request back, so there is no time-out.
static void
virtioio_await_any(struct vring_virtqueue *vq)
{
    u32 polls = 0;
    while (!vring_more_used(vq))
        if (edd_poll_is_due(&polls))
            yield();
}

// Wait until at most so many of the requests that POST has left are still under way.
void
edd_virtio_make_room(struct vring_virtqueue *vq, u32 left)
{
    while ((u16)(vq->vring.avail->idx - vq->last_used_idx) > left) {
        virtioio_await_any(vq);
        vring_get_buf(vq, NULL);
    }
}

// Wait for the answer to the last request, past any to those.
void
edd_virtio_wait(struct vring_virtqueue *vq)
{
    const struct vring *ring = &vq->vring;
    u32 head = ring->avail->ring[(u16)(ring->avail->idx - 1) % ring->num];
    for (;;) {
        virtioio_await_any(vq);
        if (ring->used->ring[vq->last_used_idx % ring->num].id == head)
            return;
        vring_get_buf(vq, NULL);
    }
}

// The bytes that a virtio-scsi adapter on PCI takes in one command.
u32
edd_virtio_scsi_limit(struct vp_device *vp)
{
    u32 most;
    if (vp->use_modern)
        most = vp_read(&vp->device, struct virtio_scsi_config, max_sectors);
    else
        vp_get_legacy(vp, offsetof(struct virtio_scsi_config, max_sectors), &most
                      , sizeof(most));
    return MIN(most, EDD_PAGED_REQUEST / DISK_SECTOR_SIZE) * DISK_SECTOR_SIZE;
}

// Run one request, whose data is in list[1] to list[segments].
static u8
virtioio_send(struct vp_device *vp, struct vring_virtqueue *vq, int write
             , u64 sector, struct vring_list *list, u32 segments)
{
    struct virtio_blk_outhdr header = {
        .type = write ? VIRTIO_BLK_T_OUT : VIRTIO_BLK_T_IN, .sector = sector,
    };
    u8 status = VIRTIO_BLK_S_UNSUPP;
    list[0] = (struct vring_list){ (void*)&header, sizeof(header) };
    list[segments + 1] = (struct vring_list){ (void*)&status, sizeof(status) };
    u32 out = 1 + (write ? segments : 0);
    edd_virtio_make_room(vq, 0);
    vring_add_buf(vq, list, out, segments + 2 - out, 0, 0);
    vring_kick(vp, vq, 1);
    edd_virtio_wait(vq);
    vring_get_buf(vq, NULL);
    // This takes back an interrupt that the device was asked not to raise.
    vp_get_isr(vp);
    return status;
}

// Carry out a CMD_READ or a CMD_WRITE.
int
edd_virtio_transfer(struct disk_op_s *op, struct vp_device *vp
                    , struct vring_virtqueue *vq)
{
    ASSERT32FLAT();
    const struct drive_s *drive = op->drive_fl;
    u32 total = op->count * drive->blksize;
    u32 size = MIN(drive->max_segment_size ?: total, total);
    u32 segments = MIN(drive->max_segments ?: 1, VIRTIOIO_SEGMENTS);
    u32 most = size * MIN(segments, vq->vring.num - 2);
    if (!drive->max_segment_size && !drive->max_segments && total <= 64*1024)
        most = MIN(most, VIRTIOIO_CAUTIOUS_BYTES);
    most = ALIGN_DOWN(most, drive->blksize);
    if (!most)
        // No sector fits these limits; send what SeaBIOS would.
        most = size = drive->blksize;

    struct vring_list list[VIRTIOIO_SEGMENTS + 2];
    u64 first = op->lba << edd_sector_shift(drive);
    u32 done = 0;
    while (done < total) {
        u64 sector = first + done / DISK_SECTOR_SIZE;
        u32 end = done + MIN(total - done, most), count = 0;
        for (; done < end; done += list[count].length)
            list[++count] = (struct vring_list){
                op->buf_fl + done, MIN(end - done, size) };
        if (virtioio_send(vp, vq, op->command == CMD_WRITE, sector, list, count)
            != VIRTIO_BLK_S_OK)
            return DISK_RET_EBADTRACK;
    }
    return DISK_RET_SUCCESS;
}
