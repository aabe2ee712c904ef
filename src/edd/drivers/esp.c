// SCSI commands on an AMD 53C974 (ESP), phase by phase.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/edd.h" // edd_esp_process_op
#include "edd/state/drive.h" // STACK_TO_FLAT
#include "edd/state/status.h" // DISK_RET_SUCCESS
#include "hw/blockcmd.h" // scsi_fill_cmd
#include "string.h" // memset
#include "util.h" // timer_calc
#include "x86.h" // inb

// Registers
#define ESPIO_COUNT_LOW     0x00
#define ESPIO_COUNT_MID     0x04
#define ESPIO_FIFO          0x08
#define ESPIO_COMMAND       0x0c
#define  ESPIO_FLUSH        0x01
#define  ESPIO_RESET_CHIP   0x02
#define  ESPIO_RESET_BUS    0x03
#define  ESPIO_TRANSFER     0x10
#define  ESPIO_COMPLETE     0x11
#define  ESPIO_ACCEPT       0x12
#define  ESPIO_SELECT       0x42
#define  ESPIO_BY_DMA       0x80
#define ESPIO_TARGET        0x10 // when written
#define ESPIO_STATUS        0x10
#define  ESPIO_PHASE        0x07
#define  ESPIO_DATA_OUT     0
#define  ESPIO_DATA_IN      1
#define  ESPIO_STATUS_IN    3
#define  ESPIO_INTERRUPTED  0x80
#define ESPIO_CAUSE         0x14
#define  ESPIO_DONE         0x08
#define  ESPIO_SERVICE      0x10
#define  ESPIO_DISCONNECTED 0x20
#define ESPIO_COUNT_HIGH    0x38
#define ESPIO_DMA_COMMAND   0x40
#define  ESPIO_DMA_IDLE     0x00
#define  ESPIO_DMA_START    0x03
#define  ESPIO_DMA_TO_RAM   0x80
#define ESPIO_DMA_COUNT     0x44
#define ESPIO_DMA_ADDRESS   0x48

#define ESPIO_IDENTIFY      0x80 // a SCSI message

static void noinline
espio_start_dma(u16 base, u8 command, void *buf_fl, u32 bytes, int read)
{
    u8 direction = read ? ESPIO_DMA_TO_RAM : 0;
    outb(direction | ESPIO_DMA_IDLE, base + ESPIO_DMA_COMMAND);
    outb(bytes, base + ESPIO_COUNT_LOW);
    outb(bytes >> 8, base + ESPIO_COUNT_MID);
    outb(bytes >> 16, base + ESPIO_COUNT_HIGH);
    outl((u32)buf_fl, base + ESPIO_DMA_ADDRESS);
    outl(bytes, base + ESPIO_DMA_COUNT);
    outb(direction | ESPIO_DMA_START, base + ESPIO_DMA_COMMAND);
    outb(command | ESPIO_BY_DMA, base + ESPIO_COMMAND);
}

// Wait for an interrupt with one of these causes.  Return the phase of the bus
// at that time, or a negated status.
static int
espio_await(u16 base, u8 causes, u32 end)
{
    for (;;) {
        u8 status = inb(base + ESPIO_STATUS);
        u8 cause = status & ESPIO_INTERRUPTED ? inb(base + ESPIO_CAUSE) : 0;
        if (cause & ESPIO_DISCONNECTED)
            return -DISK_RET_ENOTREADY;
        if (cause & causes)
            return status & ESPIO_PHASE;
        if (timer_check(end))
            return -DISK_RET_ETIMEOUT;
        usleep(5);
    }
}

// Take the status and the last message, and free the bus.
static int
espio_complete(u16 base, u32 end)
{
    outb(ESPIO_FLUSH, base + ESPIO_COMMAND);
    outb(ESPIO_COMPLETE, base + ESPIO_COMMAND);
    int phase = espio_await(base, ESPIO_DONE | ESPIO_SERVICE, end);
    if (phase < 0)
        return -phase;
    u8 status = inb(base + ESPIO_FIFO);
    inb(base + ESPIO_FIFO);
    outb(ESPIO_ACCEPT, base + ESPIO_COMMAND);
    inb(base + ESPIO_CAUSE);
    return status ? DISK_RET_EBADTRACK : DISK_RET_SUCCESS;
}

int
edd_esp_process_op(struct disk_op_s *op, u16 base, u8 target, u8 lun)
{
    if (op->command == CMD_ABORT) {
        outb(ESPIO_RESET_BUS, base + ESPIO_COMMAND);
        outb(ESPIO_RESET_CHIP, base + ESPIO_COMMAND);
        inb(base + ESPIO_CAUSE);
        return DISK_RET_SUCCESS;
    }
    // A message and a long command do not fit the FIFO, so they go by DMA.
    u8 opening[1 + 16];
    memset(opening, 0, sizeof(opening));
    opening[0] = ESPIO_IDENTIFY | lun;
    int blocksize = scsi_fill_cmd(op, &opening[1], sizeof(opening) - 1);
    if (blocksize < 0)
        return default_process_op(op);

    u32 end = timer_calc(edd_command_time(EDD_COMMAND_MS)), bytes = op->count * blocksize;
    inb(base + ESPIO_CAUSE);
    outb(ESPIO_FLUSH, base + ESPIO_COMMAND);
    outb(target, base + ESPIO_TARGET);
    espio_start_dma(base, ESPIO_SELECT, STACK_TO_FLAT(&opening[0])
                    , 1 + edd_scsi_cdb_size(&opening[1]), 0);
    int phase = espio_await(base, ESPIO_SERVICE, end), read = scsi_is_read(op);
    if (bytes && phase == (read ? ESPIO_DATA_IN : ESPIO_DATA_OUT)) {
        espio_start_dma(base, ESPIO_TRANSFER, op->buf_fl, bytes, read);
        phase = espio_await(base, ESPIO_SERVICE, end);
    }
    outb(ESPIO_DMA_IDLE, base + ESPIO_DMA_COMMAND);
    if (phase < 0)
        return -phase;
    return (phase == ESPIO_STATUS_IN ? espio_complete(base, end)
            : DISK_RET_ECONTROLLER);
}
