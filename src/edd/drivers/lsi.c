// SCSI commands on QEMU's LSI 53C895A, beside any read that POST has left under way.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// A read leaves the bus while it waits, so a silent disk need not hold up the others.  Its
// answer may come at any time, though.  Late data comes with a tag, and is turned down.
// A late failure has none: QEMU puts it on the bus as the status of whichever command is
// running, and restarts the script even if none is.
//
// The adapter is never reset, since QEMU would wait for the silent disk.

#include "edd/edd.h" // edd_lsi_process_op
#include "edd/state/drive.h" // STACK_TO_FLAT
#include "edd/state/status.h" // DISK_RET_SUCCESS
#include "hw/blockcmd.h" // scsi_fill_cmd
#include "util.h" // usleep
#include "x86.h" // inb

// Registers
#define LSIIO_DSTAT         0x0c
#define LSIIO_ISTAT0        0x14
#define  LSIIO_SIGNAL       0x20 // ends a wait for reselection
#define LSIIO_ISTAT1        0x15
#define  LSIIO_RUNNING      0x02
#define LSIIO_DSP           0x2c
#define LSIIO_SIST          0x42
#define  LSIIO_NO_TARGET    0x0400

// Phases of the bus
#define LSIIO_DATA_OUT      0
#define LSIIO_DATA_IN       1
#define LSIIO_COMMAND       2
#define LSIIO_STATUS        3
#define LSIIO_MESSAGE_OUT   6
#define LSIIO_MESSAGE_IN    7

// Messages
#define LSIIO_SAVE_POINTER  0x02 // comes before a disconnection
#define LSIIO_ABORT         0x06
#define LSIIO_SIMPLE_TAG    0x20
#define LSIIO_IDENTIFY      0x80

#define LSIIO_NO_STATUS     0xff // none has come

// SCRIPTS instructions.  A jump counts 'steps' from itself.
struct lsiio_step_s {
    u32 code, address;
};
#define LSIIO_STEPS(steps)  (((steps) - 1) * (int)sizeof(struct lsiio_step_s))
#define LSIIO_MOVE(phase, bytes, buf_fl)    { (phase) << 24 | (bytes), (u32)(buf_fl) }
#define LSIIO_SELECT(target, steps_if_busy) \
    { 0x44000000 | (target) << 16, LSIIO_STEPS(steps_if_busy) }
#define LSIIO_AWAIT_RESELECTION(steps_if_signalled) \
    { 0x54000000, LSIIO_STEPS(steps_if_signalled) }
#define LSIIO_ATTENTION                     { 0x58000008, 0 }
#define LSIIO_JUMP(condition, steps)        { 0x80800000 | (condition), LSIIO_STEPS(steps) }
#define  LSIIO_ALWAYS                       0x00080000
#define  LSIIO_IN_PHASE(phase)              (0x000a0000 | (phase) << 24)
#define  LSIIO_NOT_IN_PHASE(phase)          (0x00020000 | (phase) << 24)
#define  LSIIO_BYTE_WAS(first_byte)         (0x000c0000 | (first_byte))
#define LSIIO_JUMP_TO(step_fl)              { 0x80080000, (u32)(step_fl) }
#define LSIIO_STOP                          { 0x98080000, 0 }

// Every script ends here, where a restart does no harm, and not in a stack that is gone.
struct lsiio_step_s LsiioRest[] VARFSEG = { LSIIO_STOP, LSIIO_JUMP(LSIIO_ALWAYS, -1) };
#define LSIIO_REST_FL (MODESEGMENT ? MAKE_FLATPTR(SEG_BIOS, LsiioRest) : (void*)LsiioRest)

// Wait for the script to stop, and return its SCSI interrupts.
static u16 noinline
lsiio_await(u16 base)
{
    while (inb(base + LSIIO_ISTAT1) & LSIIO_RUNNING)
        usleep(5);
    inb(base + LSIIO_DSTAT);
    return inw(base + LSIIO_SIST);
}

static u16 noinline
lsiio_run(u16 base, const void *step_fl)
{
    if (inb(base + LSIIO_ISTAT1) & LSIIO_RUNNING) {
        // It is the script of a read that was left.
        outb(LSIIO_SIGNAL, base + LSIIO_ISTAT0);
        lsiio_await(base);
        outb(0, base + LSIIO_ISTAT0);
    }
    barrier();
    outl((u32)step_fl, base + LSIIO_DSP);
    return lsiio_await(base);
}

// End a target's command, if it has one, and free the bus.
static void noinline
lsiio_abort(u16 base, u8 target)
{
    u8 message = LSIIO_ABORT;
    struct lsiio_step_s script[] = {
        LSIIO_SELECT(target, 1),
        LSIIO_ATTENTION,
        LSIIO_MOVE(LSIIO_MESSAGE_OUT, 1, STACK_TO_FLAT(&message)),
        LSIIO_JUMP_TO(LSIIO_REST_FL),
    };
    if (lsiio_run(base, STACK_TO_FLAT(&script[0])))
        lsiio_run(base, LSIIO_REST_FL);
}

int
edd_lsi_process_op(struct disk_op_s *op, u16 base, u8 target, u8 lun)
{
    if (op->command == CMD_ABORT) {
        lsiio_abort(base, target);
        return DISK_RET_SUCCESS;
    }
    u8 cdb[16];
    int blocksize = scsi_fill_cmd(op, cdb, sizeof(cdb));
    if (blocksize < 0)
        return default_process_op(op);

    // QEMU allows a target one drive, which has one command at a time.
    u8 tag = target, opening[] = { LSIIO_IDENTIFY | lun, LSIIO_SIMPLE_TAG, tag };
    u8 refusal = LSIIO_ABORT, message[2], status = LSIIO_NO_STATUS;
    u32 bytes = op->count * blocksize;
    // QEMU shows a command that has no data as one that reads, until it is done.
    u32 data_phase = scsi_is_read(op) || !bytes ? LSIIO_DATA_IN : LSIIO_DATA_OUT;
    enum { BEGIN, BRANCH = 3, AWAIT = 11, DATA = 13, END, REST = 16 };
    struct lsiio_step_s script[] = {
        [BEGIN] = LSIIO_SELECT(target, REST - BEGIN),
        LSIIO_MOVE(LSIIO_MESSAGE_OUT, sizeof(opening), STACK_TO_FLAT(&opening[0])),
        LSIIO_MOVE(LSIIO_COMMAND, sizeof(cdb), STACK_TO_FLAT(&cdb[0])),

        [BRANCH] = LSIIO_JUMP(LSIIO_IN_PHASE(LSIIO_STATUS), END - BRANCH),
        LSIIO_JUMP(LSIIO_NOT_IN_PHASE(LSIIO_MESSAGE_IN), DATA - (BRANCH + 1)),
        // A target leaves, or comes back and names its command.
        LSIIO_MOVE(LSIIO_MESSAGE_IN, 2, STACK_TO_FLAT(&message[0])),
        LSIIO_JUMP(LSIIO_BYTE_WAS(LSIIO_SAVE_POINTER), AWAIT - (BRANCH + 3)),
        LSIIO_MOVE(LSIIO_MESSAGE_IN, 1, STACK_TO_FLAT(&message[0])),
        LSIIO_JUMP(LSIIO_BYTE_WAS(tag), DATA - (BRANCH + 5)),
        LSIIO_ATTENTION,
        LSIIO_MOVE(LSIIO_MESSAGE_OUT, 1, STACK_TO_FLAT(&refusal)),

        [AWAIT] = LSIIO_AWAIT_RESELECTION(REST - AWAIT),
        LSIIO_JUMP(LSIIO_ALWAYS, BRANCH - (AWAIT + 1)),

        [DATA] = LSIIO_MOVE(data_phase, bytes, op->buf_fl),
        [END] = LSIIO_MOVE(LSIIO_STATUS, 1, STACK_TO_FLAT(&status)),
        LSIIO_MOVE(LSIIO_MESSAGE_IN, 1, STACK_TO_FLAT(&message[0])),
        [REST] = LSIIO_JUMP_TO(LSIIO_REST_FL),
    };
    if (lsiio_run(base, STACK_TO_FLAT(&script[BEGIN])) & LSIIO_NO_TARGET) {
        lsiio_run(base, LSIIO_REST_FL);
        return DISK_RET_EBADTRACK;
    }
    // The script stops if the data ends early.
    if (readb(&status) == LSIIO_NO_STATUS)
        lsiio_run(base, STACK_TO_FLAT(&script[END]));
    if (!readb(&status))
        return DISK_RET_SUCCESS;
    // If that failure was another's, this command lives on.  Once it has been ended, the
    // drive has no sense data, and so the caller tries again.
    lsiio_abort(base, target);
    return DISK_RET_EBADTRACK;
}
