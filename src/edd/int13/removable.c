// The INT 13h functions that lock, eject and watch a medium.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_FLATPTR
#include "bregs.h" // struct bregs
#include "edd/int13/functions.h" // edd_function
#include "edd/request/sense.h" // sense_check_medium
#include "edd/request/transfer.h" // DISK_RET_ENOMEDIUM
#include "edd/state/drive.h" // GET_EDD
#include "std/disk.h" // DISK_RET_SUCCESS
#include "string.h" // memset

enum { MEDIUM_LOCK, MEDIUM_UNLOCK, MEDIUM_QUERY };

#define MEDIUM_MAX_LOCKS 255
#define MEDIUM_TYPE_OTHER 0x10

static int
removable_is(struct drive_s *drive_fl)
{
    return edd_flags(drive_fl) & EDD_REMOVABLE;
}

static int
removable_change_locks(struct drive_s *drive_fl, u8 what)
{
    u8 locks = GET_EDD(drive_fl, locks);
    if (what == MEDIUM_LOCK && locks == MEDIUM_MAX_LOCKS)
        return DISK_RET_ETOOMANYLOCKS;
    if (what == MEDIUM_UNLOCK && !locks)
        return DISK_RET_ENOTLOCKED;
    u8 wanted = what == MEDIUM_LOCK ? locks + 1 : locks - 1;
    SET_EDD(drive_fl, locks, wanted);
    if (locks && wanted)
        return DISK_RET_SUCCESS;
    int status = EDD_CALL32(sense_apply_lock, drive_fl, DISK_RET_EPARAM);
    if (status)
        SET_EDD(drive_fl, locks, locks);
    return status;
}

// 45h.  In: AL = lock, unlock or query.  Out: AL = 1 if it is locked.
int
edd_lock_medium(struct bregs *regs, struct drive_s *drive_fl)
{
    int status = DISK_RET_SUCCESS;
    if (regs->al > MEDIUM_QUERY)
        return DISK_RET_EPARAM;
    if (regs->al != MEDIUM_QUERY && removable_is(drive_fl))
        status = removable_change_locks(drive_fl, regs->al);
    regs->al = GET_EDD(drive_fl, locks) != 0;
    return status;
}

// Ask the operating system whether it minds.
static int noinline
removable_ask_system(u8 number)
{
    struct bregs br;
    memset(&br, 0, sizeof(br));
    br.flags = F_IF;
    br.ah = 0x52;
    br.dl = number;
    call16_int(0x15, &br);
    if (!(br.flags & F_CF))
        return DISK_RET_SUCCESS;
    return br.ah == DISK_RET_EINUSE ? DISK_RET_EINUSE : DISK_RET_ELOCKED;
}

// 46h
int
edd_eject_medium(struct bregs *regs, struct drive_s *drive_fl)
{
    if (!removable_is(drive_fl))
        return DISK_RET_ENOTREMOVABLE;
    if (GET_EDD(drive_fl, locks))
        return DISK_RET_ELOCKED;
    if (EDD_CALL32(sense_check_medium, drive_fl, 0) == DISK_RET_ENOMEDIUM)
        return DISK_RET_ENOMEDIUM;
    int status = removable_ask_system(regs->dl);
    if (!status && EDD_CALL32(sense_eject, drive_fl, DISK_RET_EPARAM))
        return DISK_RET_EEJECT;
    return status;
}

// 49h.  Out: status 06h if the medium may have changed since the last call.
int
edd_check_change(struct bregs *regs, struct drive_s *drive_fl)
{
    (void)regs;
    if (!removable_is(drive_fl))
        return DISK_RET_SUCCESS;
    if (EDD_CALL32(sense_check_medium, drive_fl, DISK_RET_EPARAM))
        return DISK_RET_ECHANGED;
    u32 flags = edd_flags(drive_fl);
    edd_change_flags(drive_fl, EDD_CHANGED, 0);
    return flags & EDD_CHANGED ? DISK_RET_ECHANGED : DISK_RET_SUCCESS;
}

// 20h on a hard disk or a CD.  Out: AL = media type.
int
edd_sense_medium(struct bregs *regs, struct drive_s *drive_fl)
{
    if (!removable_is(drive_fl))
        return DISK_RET_EPARAM;
    regs->al = MEDIUM_TYPE_OTHER;
    return EDD_CALL32(sense_check_medium, drive_fl, DISK_RET_EPARAM);
}
