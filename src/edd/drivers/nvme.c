// Read and write on an NVMe namespace, and reset its controller.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/nvme.h" // nvmeio_reset
#include "edd/edd.h" // edd_nvme_transfer
#include "edd/format/portable.h" // MIN
#include "edd/state/status.h" // DISK_RET_ENOTFOUND
#include "hw/nvme-int.h" // struct nvme_namespace
#include "malloc.h" // memalign_high
#include "output.h" // dprintf
#include "stacks.h" // yield
#include "string.h" // memset
#include "util.h" // timer_calc
#include "x86.h" // readl

#define NVMEIO_TIMEOUT_MS   30000
#define NVMEIO_QUEUE        1 // the number of SeaBIOS's pair of I/O queues
#define NVMEIO_CONTIGUOUS   1
#define NVMEIO_LIMIT_RETRY  (1U << 31)

// One page of list, behind a first page that may be partly used.
#define NVMEIO_MAX_BYTES    (NVME_PAGE_SIZE / sizeof(u64) * NVME_PAGE_SIZE)
#define NVMEIO_STAGE_BYTES  (32*1024)

#define NVMEIO_FLBAS_EXTENDED   0x10 // each block is followed by its metadata
#define NVMEIO_FLBAS_HIGH       0x60 // a format that SeaBIOS does not look up

// The status code, under its type
#define NVMEIO_STATUS(dword3)   ((dword3) >> 17 & 0x7ff)
#define NVMEIO_WRITE_PROTECTED  0x020
#define NVMEIO_OUT_OF_RANGE     0x080
#define NVMEIO_NOT_READY        0x082
#define NVMEIO_READ_ONLY_RANGE  0x182
#define NVMEIO_WRITE_FAULT      0x280
#define NVMEIO_TYPE_MEDIUM      2

// Where metadata goes, since callers have no room for it.
static u8 *NvmeioStage;

// Return 0 if the namespace can be driven.
int
edd_nvme_accept(struct nvme_namespace *ns, const struct nvme_identify_ns *id)
{
    ns->flbas = id->flbas;
    if (ns->metadata_size && !NvmeioStage)
        NvmeioStage = memalign_high(NVME_PAGE_SIZE, NVMEIO_STAGE_BYTES);
    if (ns->block_size >= DISK_SECTOR_SIZE && !(id->flbas & NVMEIO_FLBAS_HIGH)
        && ns->block_size + ns->metadata_size <= NVMEIO_STAGE_BYTES
        && (NvmeioStage || !ns->metadata_size))
        return 0;
    dprintf(1, "NVMe NS %u: unsupported format\n", ns->ns_id);
    return -1;
}

static int
nvmeio_explain(u32 status)
{
    switch (status) {
    case 0:                         return DISK_RET_SUCCESS;
    case NVMEIO_OUT_OF_RANGE:       return DISK_RET_ENOTFOUND;
    case NVMEIO_NOT_READY:          return DISK_RET_ENOTREADY;
    case NVMEIO_WRITE_FAULT:        return DISK_RET_EWRITEFAULT;
    case NVMEIO_WRITE_PROTECTED:
    case NVMEIO_READ_ONLY_RANGE:    return DISK_RET_EWRITEPROTECT;
    default:
        return (status >> 8 == NVMEIO_TYPE_MEDIUM ? DISK_RET_EUNCORRECTABLE
                : DISK_RET_EBADTRACK);
    }
}

// Run one command.  After a time-out it is still in the queue.
static int
nvmeio_run(struct nvme_sq *sq, const struct nvme_sqe *command)
{
    struct nvme_cq *cq = sq->cq;
    sq->sqe[sq->tail] = *command;
    sq->sqe[sq->tail].cdw0 |= (u32)sq->tail << 16;
    sq->tail = (sq->tail + 1) & sq->common.mask;
    writel(sq->common.dbl, sq->tail);

    u32 end = timer_calc(NVMEIO_TIMEOUT_MS), result;
    u32 fresh = cq->phase ? NVME_CQE_DW3_P : 0;
    while (((result = readl(&cq->cqe[cq->head].dword[3])) & NVME_CQE_DW3_P)
           != fresh) {
        if (timer_check(end))
            return DISK_RET_ETIMEOUT;
        yield();
    }
    sq->head = sq->tail;
    cq->head = (cq->head + 1) & cq->common.mask;
    if (!cq->head)
        cq->phase = !cq->phase;
    writel(cq->common.dbl, cq->head);
    return nvmeio_explain(NVMEIO_STATUS(result));
}

// Move 'count' blocks, which take 'bytes' at a dword-aligned address.
static int
nvmeio_move(struct nvme_namespace *ns, u64 lba, u32 count, void *buffer
            , u32 bytes, int write)
{
    u32 second = ALIGN_DOWN((u32)buffer, NVME_PAGE_SIZE) + NVME_PAGE_SIZE;
    u32 page, pages = 0;
    u64 *list = nvme_dma_buffer;
    for (page = second; page < (u32)buffer + bytes; page += NVME_PAGE_SIZE)
        list[pages++] = page;
    struct nvme_sqe command;
    memset(&command, 0, sizeof(command));
    command.cdw0 = write ? NVME_SQE_OPC_IO_WRITE : NVME_SQE_OPC_IO_READ;
    command.nsid = ns->ns_id;
    if (ns->metadata_size && !(ns->flbas & NVMEIO_FLBAS_EXTENDED))
        command.mptr = (u32)NvmeioStage;
    command.dptr_prp1 = (u32)buffer;
    command.dptr_prp2 = pages > 1 ? (u32)list : pages ? second : 0;
    command.dword[10] = lba;
    command.dword[11] = lba >> 32;
    command.dword[12] = NVMEIO_LIMIT_RETRY | (count - 1);
    return nvmeio_run(&ns->ctrl->io_sq, &command);
}

// The same for blocks with metadata.  That is written as all ones, which tells
// a later reader that there is no protection information to check.
static int
nvmeio_move_staged(struct nvme_namespace *ns, u64 lba, u32 count, void *buffer
                   , int write)
{
    u32 size = ns->block_size, stride = size + ns->metadata_size, i;
    if (write)
        memset(NvmeioStage, 0xff, count * stride);
    if (!(ns->flbas & NVMEIO_FLBAS_EXTENDED))
        return nvmeio_move(ns, lba, count, buffer, count * size, write);

    for (i = 0; write && i < count; i++)
        memcpy(NvmeioStage + i * stride, buffer + i * size, size);
    int status = nvmeio_move(ns, lba, count, NvmeioStage, count * stride, write);
    for (i = 0; !write && !status && i < count; i++)
        memcpy(buffer + i * size, NvmeioStage + i * stride, size);
    return status;
}

// The most blocks in one command.
static u32
nvmeio_most(const struct nvme_namespace *ns)
{
    u32 blocks = NVMEIO_MAX_BYTES / ns->block_size;
    // SeaBIOS's figure wraps to zero if the controller's limit is huge.
    u32 bytes = MIN(ns->max_req_size ?: blocks, blocks) * ns->block_size;
    if (ns->metadata_size)
        bytes = MIN(bytes, NVMEIO_STAGE_BYTES);
    return bytes / (ns->block_size + ns->metadata_size) ?: 1;
}

// Carry out a CMD_READ or a CMD_WRITE.
int
edd_nvme_transfer(struct disk_op_s *op)
{
    ASSERT32FLAT();
    struct nvme_namespace *ns = container_of(
        op->drive_fl, struct nvme_namespace, drive);
    if ((u32)op->buf_fl & 3)
        return DISK_RET_EPARAM;
    int write = op->command == CMD_WRITE, status = DISK_RET_SUCCESS;
    u32 most = nvmeio_most(ns), done, count;
    for (done = 0; !status && done < op->count; done += count) {
        count = MIN(op->count - done, most);
        void *buffer = op->buf_fl + done * ns->block_size;
        if (ns->metadata_size)
            status = nvmeio_move_staged(ns, op->lba + done, count, buffer, write);
        else
            status = nvmeio_move(ns, op->lba + done, count, buffer
                                 , count * ns->block_size, write);
    }
    return status;
}

// Turn the controller on or off; return 0 once it says that it is.
static int
nvmeio_switch(struct nvme_reg volatile *reg, u32 on)
{
    reg->cc = !on ? 0 : (NVME_CC_EN | NVME_CQE_SIZE_LOG << 20
                         | NVME_SQE_SIZE_LOG << 16);
    u32 end = timer_calc(500 * (1 + (u8)(reg->cap >> 24)));
    while ((reg->csts & NVME_CSTS_RDY) != on) {
        if (timer_check(end))
            return -1;
        yield();
    }
    return 0;
}

static void
nvmeio_empty(struct nvme_sq *sq)
{
    struct nvme_cq *cq = sq->cq;
    memset(cq->cqe, 0, (cq->common.mask + 1) * sizeof(*cq->cqe));
    sq->head = sq->tail = cq->head = 0;
    cq->phase = 1;
}

static int
nvmeio_create(struct nvme_ctrl *ctrl, u8 opcode, void *queue, u32 last, u32 flags)
{
    struct nvme_sqe command;
    memset(&command, 0, sizeof(command));
    command.cdw0 = opcode;
    command.dptr_prp1 = (u32)queue;
    command.dword[10] = last << 16 | NVMEIO_QUEUE;
    command.dword[11] = flags | NVMEIO_CONTIGUOUS;
    return nvmeio_run(&ctrl->admin_sq, &command);
}

// End every command.  An Abort is only a request, so reset the controller.
int
nvmeio_reset(struct drive_s *drive)
{
    struct nvme_ctrl *ctrl = container_of(
        drive, struct nvme_namespace, drive)->ctrl;
    if (nvmeio_switch(ctrl->reg, 0))
        return DISK_RET_ETIMEOUT;
    nvmeio_empty(&ctrl->admin_sq);
    nvmeio_empty(&ctrl->io_sq);
    // The admin queue's registers should outlast a reset; not all do.
    ctrl->reg->aqa = (ctrl->admin_cq.common.mask << 16
                      | ctrl->admin_sq.common.mask);
    ctrl->reg->asq = (u32)ctrl->admin_sq.sqe;
    ctrl->reg->acq = (u32)ctrl->admin_cq.cqe;
    if (nvmeio_switch(ctrl->reg, 1)
        || nvmeio_create(ctrl, NVME_SQE_OPC_ADMIN_CREATE_IO_CQ, ctrl->io_cq.cqe
                         , ctrl->io_cq.common.mask, 0)
        || nvmeio_create(ctrl, NVME_SQE_OPC_ADMIN_CREATE_IO_SQ, ctrl->io_sq.sqe
                         , ctrl->io_sq.common.mask, NVMEIO_QUEUE << 16))
        return DISK_RET_ECONTROLLER;
    return DISK_RET_SUCCESS;
}
