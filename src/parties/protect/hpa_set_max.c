// The Host Protected Area commands of an ATA drive, on IDE or AHCI.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/format/identify.h" // identify_has
#include "edd/state/drive.h" // EDD_HPA_ACTIVE
#include "hw/ata.h" // ATA_CMD_SET_MAX
#include "edd/setup/supply.h" // supply_take
#include "parties/format/partitions.h" // gpt_crc32
#include "parties/protect/hpa_set_max.h" // struct hpa_s
#include "std/disk.h" // DISK_RET_ETIMEOUT

// None of these commands has to spin the medium up, except after S3.
#define HPA_SECONDS         10
#define HPA_SPINUP_SECONDS  32

#define HPA_SET_PASSWORD    1
#define HPA_LOCK            2
#define HPA_UNLOCK          3
#define HPA_FREEZE_LOCK     4

#define HPA_SECURITY_FREEZE     0xf5 // a command of another feature set
#define HPA_KEEP_AT_POWER_OFF   1 // count register of SET MAX ADDRESS
#define HPA_MAX_ADDRESS_28      0x0ffffffe

// In the IDENTIFY data
#define HPA_ID_SERIAL       10
#define HPA_SERIAL_BYTES    20
#define HPA_ID_MODEL        27
#define HPA_MODEL_BYTES     40
#define HPA_ID_SECURITY     128
#define  SECURITY_SUPPORTED (1<<0)
#define  SECURITY_FROZEN    (1<<3)

// One sector.  These commands also run on the small stack of INT 13h.
static u16 *HpaSector;

static int
hpa_fail(struct hpa_s *hpa, const char *command, const char *how)
{
    hpa->failed = command;
    hpa->how = how;
    return -1;
}

static int
hpa_send(struct hpa_s *hpa, const char *name, struct taskfile_s *tf)
{
    tf->seconds = tf->seconds ?: HPA_SECONDS;
    tf->buf_fl = HpaSector;
    int status = taskfile_send(hpa->drive, tf);
    hpa->hung = status == DISK_RET_ETIMEOUT;
    if (status)
        return hpa_fail(hpa, name, hpa->hung ? "timed out" : "was refused");
    return 0;
}

// The same for a command that changes nothing.  One abort may be noise on the cable.
static int
hpa_ask(struct hpa_s *hpa, const char *name, struct taskfile_s *tf)
{
    struct taskfile_s question = *tf;
    int ret = hpa_send(hpa, name, tf);
    if (!ret || hpa->hung)
        return ret;
    *tf = question;
    return hpa_send(hpa, name, tf);
}

// Let function 48h know whether the drive is hiding anything.
static void
hpa_publish(struct hpa_s *hpa)
{
    u32 *flags = &hpa->drive->edd_fl->flags;
    *flags &= ~EDD_HPA_ACTIVE;
    if (hpa->current < hpa->native)
        *flags |= EDD_HPA_ACTIVE;
}

// Ask the drive for its visible size.
int
hpa_refresh(struct hpa_s *hpa)
{
    struct taskfile_s tf = {
        .command = ATA_CMD_IDENTIFY_DEVICE, .bytes = DISK_SECTOR_SIZE,
        .seconds = HPA_SPINUP_SECONDS,
    };
    if (hpa_ask(hpa, "IDENTIFY DEVICE", &tf))
        return -1;
    hpa->current = identify_sectors(HpaSector);
    hpa_publish(hpa);
    return 0;
}

static int
hpa_read_native(struct hpa_s *hpa, int wide, u64 *address)
{
    struct taskfile_s tf = {
        .command = (wide ? ATA_CMD_READ_NATIVE_MAX_ADDRESS_EXT
                    : ATA_CMD_READ_NATIVE_MAX_ADDRESS),
        .flags = TF_RESULT | (wide ? TF_LBA48 : 0),
    };
    int ret = hpa_ask(hpa, wide ? "READ NATIVE MAX EXT" : "READ NATIVE MAX", &tf);
    *address = tf.lba;
    return ret;
}

static int
hpa_find_native(struct hpa_s *hpa)
{
    u64 address;
    hpa->narrow = !hpa->lba48;
    if (hpa_read_native(hpa, !hpa->narrow, &address)) {
        // 28 bits give a clamped or a wrapped answer on a large drive.
        if (hpa->narrow || hpa->current > HPA_MAX_ADDRESS_28
            || hpa_read_native(hpa, 0, &address))
            return -1;
        hpa->narrow = 1;
        if (address >= HPA_MAX_ADDRESS_28)
            return hpa_fail(hpa, "READ NATIVE MAX EXT", "was refused");
    }
    if (address + 1 < hpa->current)
        return hpa_fail(hpa, "READ NATIVE MAX", "gave too small a size");
    hpa->native = address + 1;
    hpa_publish(hpa);
    return 0;
}

// Find out whether a drive has an HPA.  To have none is no failure.
int
hpa_probe(struct hpa_s *hpa, struct drive_s *drive)
{
    memset(hpa, 0, sizeof(*hpa));
    hpa->native = hpa->current = drive->sectors;
    if (!edd_is_on(drive, BUS_ATA_DISK))
        return 0;
    HpaSector = HpaSector ?: supply_take(SUPPLY_HIGH, DISK_SECTOR_SIZE);
    if (!HpaSector)
        return hpa_fail(hpa, "IDENTIFY DEVICE", "found no memory");

    hpa->drive = drive;
    int ret = hpa_refresh(hpa);
    if (!ret && identify_has(HpaSector, ID_LBA)
        && identify_has(HpaSector, ID_HPA)) {
        hpa->lba48 = identify_has(HpaSector, ID_LBA48);
        hpa->can_seal = identify_has(HpaSector, ID_SET_MAX_SECURITY);
        u32 hash = gpt_crc32(drive->cntl_id, &HpaSector[HPA_ID_SERIAL]
                             , HPA_SERIAL_BYTES);
        hpa->identity = gpt_crc32(hash, &HpaSector[HPA_ID_MODEL], HPA_MODEL_BYTES);
        ret = hpa_find_native(hpa);
        if (!ret)
            return 0;
    }
    hpa->drive = NULL;
    hpa->native = hpa->current = drive->sectors;
    return ret;
}

// SET MAX ADDRESS counts only directly after READ NATIVE MAX of its width.
static int
hpa_set_max(struct hpa_s *hpa, int wide, u64 sectors, int permanent)
{
    u64 address;
    struct taskfile_s tf = {
        .command = wide ? ATA_CMD_SET_MAX_ADDRESS_EXT : ATA_CMD_SET_MAX,
        .flags = wide ? TF_LBA48 : 0,
        .count = permanent ? HPA_KEEP_AT_POWER_OFF : 0,
        .lba = sectors - 1,
    };
    if (hpa_read_native(hpa, wide, &address))
        return -1;
    return hpa_send(hpa, wide ? "SET MAX EXT" : "SET MAX", &tf);
}

static int
hpa_try_set_max(struct hpa_s *hpa, int wide, u64 sectors, int permanent)
{
    // A change to the same size is only a question, and a refusal is its answer.
    int ret = hpa_set_max(hpa, wide, sectors, permanent);
    return (ret && !hpa->hung && sectors != hpa->current
            ? hpa_set_max(hpa, wide, sectors, permanent) : ret);
}

// Only the width that made an HPA can change it, and nothing says which did.
static int
hpa_set_either(struct hpa_s *hpa, u64 sectors, int permanent)
{
    if (!hpa->narrow && !hpa_try_set_max(hpa, 1, sectors, permanent))
        return 0;
    if (sectors - 1 <= HPA_MAX_ADDRESS_28)
        return hpa_try_set_max(hpa, 0, sectors, permanent);
    // The highest 28-bit address stands for all of a large drive.
    if (sectors == hpa->native && hpa->current <= HPA_MAX_ADDRESS_28)
        return hpa_try_set_max(hpa, 0, HPA_MAX_ADDRESS_28 + 1, permanent);
    return -1;
}

// Make so many sectors visible, and have IDENTIFY confirm it.  A drive takes
// one permanent change between resets; after that a volatile one must do.
int
hpa_resize(struct hpa_s *hpa, u64 sectors, int permanent)
{
    if (hpa->current == sectors)
        return 0;
    int ret = hpa_set_either(hpa, sectors, permanent);
    hpa->stored = permanent && !ret;
    if (ret && permanent && !hpa->hung)
        ret = hpa_set_either(hpa, sectors, 0);

    // Should IDENTIFY fail, the old size must not pass for one that is in force.
    if (!ret)
        hpa->current = sectors;

    // Even a command that failed may have had its effect.
    u8 hung = hpa->hung;
    if (hpa_refresh(hpa))
        return -1;
    hpa->hung = hung;
    if (hpa->current == sectors)
        return 0;
    // Some drives give their count of sectors for their last address.
    if (!ret && sectors == hpa->native && hpa->current == sectors - 1) {
        hpa->native--;
        return 0;
    }
    return ret ?: hpa_fail(hpa, "SET MAX", "had no effect");
}

static int
hpa_security(struct hpa_s *hpa, const char *name, u8 feature
             , const u8 *password)
{
    // Directly after READ NATIVE MAX, whoever sent that, the drive would take
    // this for a new size.  So another command always goes first.
    if (hpa_refresh(hpa))
        return -1;
    struct taskfile_s tf = { .command = ATA_CMD_SET_MAX, .feature = feature };
    if (password) {
        memset(HpaSector, 0, DISK_SECTOR_SIZE);
        memcpy(&HpaSector[1], password, HPA_PASSWORD_SIZE);
        tf.bytes = DISK_SECTOR_SIZE;
        tf.flags = TF_WRITE;
    }
    int ret = hpa_send(hpa, name, &tf);
    memset(HpaSector, 0, DISK_SECTOR_SIZE);
    return ret;
}

// Lock or freeze the size that the drive has.  The drive 'can_seal'.
int
hpa_seal(struct hpa_s *hpa, int freeze, const u8 *password)
{
    const char *name = freeze ? "SET MAX FREEZE LOCK" : "SET MAX LOCK";
    // Only older drives need a password before they freeze.
    if (hpa_security(hpa, "SET MAX SET PASSWORD", HPA_SET_PASSWORD, password)
        && !freeze)
        return -1;
    if (hpa_security(hpa, name, freeze ? HPA_FREEZE_LOCK : HPA_LOCK, NULL))
        return -1;
    // IDENTIFY does not show a lock.  A change to the same size does.
    if (!hpa_set_either(hpa, hpa->current, 0))
        return hpa_fail(hpa, name, "had no effect");
    return 0;
}

int
hpa_unlock(struct hpa_s *hpa, const u8 *password)
{
    return hpa_security(hpa, "SET MAX UNLOCK", HPA_UNLOCK, password);
}

// Freeze the Security feature set, which is apart from SET MAX's, if the drive
// has it.  It then takes no SECURITY ERASE UNIT.
int
hpa_freeze_security(struct hpa_s *hpa)
{
    static const char name[] = "SECURITY FREEZE LOCK";
    struct taskfile_s tf = { .command = HPA_SECURITY_FREEZE };
    if (hpa_refresh(hpa))
        return -1;
    if ((HpaSector[HPA_ID_SECURITY] & (SECURITY_SUPPORTED | SECURITY_FROZEN))
        != SECURITY_SUPPORTED)
        return 0;
    if (hpa_send(hpa, name, &tf) || hpa_refresh(hpa))
        return -1;
    if (!(HpaSector[HPA_ID_SECURITY] & SECURITY_FROZEN))
        return hpa_fail(hpa, name, "had no effect");
    return 0;
}
