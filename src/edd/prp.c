// NVMe transfers straight to any dword-aligned buffer.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drive.h" // prp_process_op
#include "edd/portable.h" // MIN
#include "hw/nvme-int.h" // struct nvme_namespace
#include "std/disk.h" // DISK_RET_SUCCESS

// One page of list, behind a first page that may be partly used.
#define PRP_MAX_BYTES (NVME_PAGE_SIZE / sizeof(u64) * NVME_PAGE_SIZE)

static int
prp_transfer(struct nvme_namespace *ns, u64 lba, void *buffer, u32 count
             , int write)
{
    u32 end = (u32)buffer + count * ns->block_size, pages = 0;
    u32 second = ALIGN_DOWN((u32)buffer, NVME_PAGE_SIZE) + NVME_PAGE_SIZE, page;
    u64 *list = nvme_dma_buffer;
    for (page = second; page < end; page += NVME_PAGE_SIZE)
        list[pages++] = page;
    void *rest = pages > 1 ? list : pages ? (void*)second : NULL;
    return nvme_io_xfer(ns, lba, buffer, rest, count, write);
}

// Carry out a CMD_READ or a CMD_WRITE.
int
prp_process_op(struct disk_op_s *op)
{
    ASSERT32FLAT();
    struct nvme_namespace *ns = container_of(
        op->drive_fl, struct nvme_namespace, drive);
    u32 most = MIN(ns->max_req_size, PRP_MAX_BYTES / ns->block_size), done, count;
    for (done = 0; done < op->count; done += count) {
        count = MIN(op->count - done, most);
        if (prp_transfer(ns, op->lba + done, op->buf_fl + done * ns->block_size
                         , count, op->command == CMD_WRITE) < 0)
            return DISK_RET_EBADTRACK;
    }
    return DISK_RET_SUCCESS;
}
