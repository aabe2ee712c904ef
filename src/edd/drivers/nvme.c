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
#define NVMEIO_FROM_MEDIUM  (1U << 30) // Force Unit Access
#define NVMEIO_FLUSH        0x00
#define NVMEIO_ERA_SHIFT    12 // in a command's identifier, above its place in the queue

// One page of list, behind a first page that may be partly used.
#define NVMEIO_MAX_BYTES    (NVME_PAGE_SIZE / sizeof(u64) * NVME_PAGE_SIZE)
#define NVMEIO_LIST_PAGES   8
// With less RAM, SeaBIOS may have only 256 KiB for the queues of all controllers.
#define NVMEIO_LIST_MIN_RAM (40*1024*1024)
#define NVMEIO_STAGE_BYTES  (32*1024)

#define NVMEIO_FLBAS_EXTENDED   0x10 // each block is followed by its metadata
#define NVMEIO_FLBAS_HIGH       0x60 // a format that SeaBIOS does not look up

// The status code, under its type
#define NVMEIO_STATUS(dword3)   ((dword3) >> 17 & 0x7ff)
#define NVMEIO_BAD_OPCODE       0x001
#define NVMEIO_WRITE_PROTECTED  0x020
#define NVMEIO_OUT_OF_RANGE     0x080
#define NVMEIO_NOT_READY        0x082
#define NVMEIO_READ_ONLY_RANGE  0x182
#define NVMEIO_WRITE_FAULT      0x280
#define NVMEIO_TYPE_MEDIUM      2

// Where metadata goes, since callers have no room for it.
static u8 *NvmeioStage;
// A longer list of pages than SeaBIOS's, if there is room for one.
static u64 *NvmeioList;
// How many times commands have been left under way; theirs are not our answers.
static u8 NvmeioEra;

// Return 0 if the namespace can be driven.
int
edd_nvme_accept(struct nvme_namespace *ns, const struct nvme_identify_ns *id)
{
    ns->flbas = id->flbas;
    if (ns->metadata_size && !NvmeioStage)
        NvmeioStage = memalign_high(NVME_PAGE_SIZE, NVMEIO_STAGE_BYTES);
    if (CONFIG_EDD_LARGE_REQUESTS && !NvmeioList
        && LegacyRamSize >= NVMEIO_LIST_MIN_RAM)
        NvmeioList = memalign_high(NVME_PAGE_SIZE, NVMEIO_LIST_PAGES * NVME_PAGE_SIZE);
    if (ns->block_size >= DISK_SECTOR_SIZE && !(id->flbas & NVMEIO_FLBAS_HIGH)
        && ns->block_size + ns->metadata_size <= NVMEIO_STAGE_BYTES
        && (NvmeioStage || !ns->metadata_size))
        return 0;
    dprintf(1, "NVMe NS %u: unsupported format\n", ns->ns_id);
    return -1;
}

static int
nvmeio_explain(int status)
{
    switch (status) {
    case -1:                        return DISK_RET_ETIMEOUT;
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

static void
nvmeio_queue(struct nvme_sq *sq, const struct nvme_sqe *command)
{
    sq->sqe[sq->tail] = *command;
    sq->sqe[sq->tail].cdw0 |= (u32)(NvmeioEra << NVMEIO_ERA_SHIFT | sq->tail) << 16;
    sq->tail = (sq->tail + 1) & sq->common.mask;
}

// Run the queued commands, and return the first NVMEIO_STATUS() that is not zero.
// After a time-out, which gives -1, some are still in the queue.  The time counts
// from the last one that completed.
static int
nvmeio_finish(struct nvme_sq *sq, u32 commands)
{
    struct nvme_cq *cq = sq->cq;
    writel(sq->common.dbl, sq->tail);
    u32 end = 0, timed = 0, polls = 0;
    int status = 0;
    while (commands) {
        u32 result = readl(&cq->cqe[cq->head].dword[3]);
        if (!(result & NVME_CQE_DW3_P) == !cq->phase) {
            if ((u16)result >> NVMEIO_ERA_SHIFT == NvmeioEra) {
                status = status ?: (int)NVMEIO_STATUS(result);
                commands--;
            }
            cq->head = (cq->head + 1) & cq->common.mask;
            if (!cq->head)
                cq->phase = !cq->phase;
        } else if (edd_poll_is_due(&polls)) {
            if (timed != commands)
                end = timer_calc(NVMEIO_TIMEOUT_MS);
            else if (timer_check(end))
                return -1;
            timed = commands;
            yield();
        }
    }
    sq->head = sq->tail;
    writel(cq->common.dbl, cq->head);
    return status;
}

static int
nvmeio_send(struct nvme_sq *sq, const struct nvme_sqe *command)
{
    nvmeio_queue(sq, command);
    return nvmeio_finish(sq, 1);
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

// Move 'count' blocks, of 'size' bytes each at a dword-aligned address.  If they
// take several commands, those run at once, and share one list of pages.  Their
// size is a power of two, so no command's part of the list spans two pages.
static int
nvmeio_move(struct nvme_namespace *ns, u64 lba, u32 count, void *buffer
            , u32 size, u8 what)
{
    u32 first = (u32)buffer / NVME_PAGE_SIZE + 1, most = nvmeio_most(ns), page, done;
    u64 *list = NvmeioList ?: nvme_dma_buffer;
    for (page = first; page * NVME_PAGE_SIZE < (u32)buffer + count * size; page++)
        list[page - first] = page * NVME_PAGE_SIZE;
    struct nvme_sqe command;
    memset(&command, 0, sizeof(command));
    command.cdw0 = what == CMD_WRITE ? NVME_SQE_OPC_IO_WRITE : NVME_SQE_OPC_IO_READ;
    command.nsid = ns->ns_id;
    if (ns->metadata_size && !(ns->flbas & NVMEIO_FLBAS_EXTENDED))
        command.mptr = (u32)NvmeioStage;
    for (done = 0; done < count; done += most) {
        u32 blocks = MIN(count - done, most), start = (u32)buffer + done * size;
        u32 further = (start % NVME_PAGE_SIZE + blocks * size - 1) / NVME_PAGE_SIZE;
        u64 *second = &list[start / NVME_PAGE_SIZE + 1 - first];
        command.dptr_prp1 = start;
        command.dptr_prp2 = further > 1 ? (u32)second : further ? *second : 0;
        command.dword[10] = lba + done;
        command.dword[11] = (lba + done) >> 32;
        command.dword[12] = (NVMEIO_LIMIT_RETRY | (blocks - 1)
                             | (what == CMD_VERIFY ? NVMEIO_FROM_MEDIUM : 0));
        nvmeio_queue(&ns->ctrl->io_sq, &command);
    }
    return nvmeio_explain(nvmeio_finish(&ns->ctrl->io_sq, DIV_ROUND_UP(count, most)));
}

// The same for blocks with metadata.  That is written as all ones, which tells
// a later reader that there is no protection information to check.
static int
nvmeio_move_staged(struct nvme_namespace *ns, u64 lba, u32 count, void *buffer
                   , u8 what)
{
    int write = what == CMD_WRITE;
    u32 size = ns->block_size, stride = size + ns->metadata_size, i;
    if (write)
        memset(NvmeioStage, 0xff, count * stride);
    if (!(ns->flbas & NVMEIO_FLBAS_EXTENDED))
        return nvmeio_move(ns, lba, count, buffer, size, what);

    for (i = 0; write && i < count; i++)
        memcpy(NvmeioStage + i * stride, buffer + i * size, size);
    int status = nvmeio_move(ns, lba, count, NvmeioStage, stride, what);
    for (i = 0; !write && !status && i < count; i++)
        memcpy(buffer + i * size, NvmeioStage + i * stride, size);
    return status;
}

// Carry out a CMD_READ, a CMD_WRITE, or a CMD_VERIFY that has a buffer.  That is aligned
// as the bus's row says.
int
edd_nvme_transfer(struct disk_op_s *op)
{
    ASSERT32FLAT();
    struct nvme_namespace *ns = container_of(
        op->drive_fl, struct nvme_namespace, drive);
    int status = DISK_RET_SUCCESS;
    u32 most = nvmeio_most(ns), done, count;
    if (CONFIG_EDD_LARGE_REQUESTS && !ns->metadata_size) {
        u32 depth = MIN(ns->ctrl->io_sq.common.mask, ns->ctrl->io_cq.common.mask);
        u32 listed = NVMEIO_MAX_BYTES * (NvmeioList ? NVMEIO_LIST_PAGES : 1);
        most = MIN(most * depth, listed / ns->block_size);
    }
    for (done = 0; !status && done < op->count; done += count) {
        count = MIN(op->count - done, most);
        void *buffer = op->buf_fl + done * ns->block_size;
        if (ns->metadata_size)
            status = nvmeio_move_staged(ns, op->lba + done, count, buffer, op->command);
        else
            status = nvmeio_move(ns, op->lba + done, count, buffer
                                 , ns->block_size, op->command);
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
    return nvmeio_send(&ctrl->admin_sq, &command);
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

int
nvmeio_flush(struct drive_s *drive)
{
    struct nvme_namespace *ns = container_of(drive, struct nvme_namespace, drive);
    struct nvme_sqe command;
    memset(&command, 0, sizeof(command));
    command.cdw0 = NVMEIO_FLUSH;
    command.nsid = ns->ns_id;
    int status = nvmeio_send(&ns->ctrl->io_sq, &command);
    if (status < 0)
        nvmeio_reset(drive);
    return status == NVMEIO_BAD_OPCODE ? DISK_RET_SUCCESS : nvmeio_explain(status);
}

// The commands under way keep the list of pages and the stage that they were given.
int
nvmeio_leave(struct drive_s *drive, void *(*take)(u32 bytes))
{
    const struct nvme_namespace *ns = container_of(drive, struct nvme_namespace, drive);
    u32 list_bytes = NVMEIO_LIST_PAGES * NVME_PAGE_SIZE;
    void *fresh = take(list_bytes + (ns->metadata_size ? NVMEIO_STAGE_BYTES : 0));
    if (!fresh)
        return -1;
    NvmeioList = fresh;
    if (ns->metadata_size)
        NvmeioStage = fresh + list_bytes;
    NvmeioEra++;
    return 0;
}

// Run an admin command that may fill a page.  Return its status, or -1 if the
// controller had to be reset.
int
nvmeio_admin(struct drive_s *drive, u8 opcode, u32 nsid, u32 dword10, void *page)
{
    struct nvme_sqe command;
    memset(&command, 0, sizeof(command));
    command.cdw0 = opcode;
    command.nsid = nsid;
    command.dptr_prp1 = (u32)page;
    command.dword[10] = dword10;
    struct nvme_namespace *ns = container_of(drive, struct nvme_namespace, drive);
    int status = nvmeio_send(&ns->ctrl->admin_sq, &command);
    if (status < 0)
        nvmeio_reset(drive);
    return status;
}

struct edd_path_s
nvmeio_locate(struct drive_s *drive)
{
    const struct nvme_namespace *ns = container_of(drive, struct nvme_namespace, drive);
    return path_on_pci(ns->ctrl->pci, PATH_NVME, 0, ns->ns_id);
}
