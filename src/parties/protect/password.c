// The SET MAX password, and how it outlives a warm boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_PARTIES_PASSWORD_CMOS
#include "edd/format/portable.h" // memcpy
#include "edd/setup/settings.h" // setting_text
#include "fw/paravirt.h" // runningOnQEMU
#include "hw/rtc.h" // rtc_read
#include "output.h" // printf
#include "parties/format/partitions.h" // gpt_crc32
#include "parties/protect/hpa_set_max.h" // HPA_PASSWORD_SIZE
#include "parties/protect/password.h" // password_setup
#include "util.h" // timer_calc
#include "x86.h" // cpuid

#define PASSWORD_SETTING    "opt/parties/password"
#define PASSWORD_CMOS_QEMU  0x60 // QEMU uses nothing from here on
#define PASSWORD_CMOS_FIRST 0x0e // after the clock
#define PASSWORD_CMOS_END   0x80

#define CPUID_RDRAND (1<<30) // in ECX of leaf 1
#define CPUID_HAS_TSC (1<<4) // in EDX of leaf 1

#define PASSWORD_RANDOM_SIZE 8

// What CMOS holds.  Its bytes add up to 0.
struct retained_s {
    u8 kind;
    union {
        struct {
            u8 secret[PASSWORD_RANDOM_SIZE];
            u64 refusals; // the marks of the drives that are not to be sent it
        } PACKED;
        u8 long_secret[16];
    };
    u8 checksum;
} PACKED;

#define RETAINED_NOTHING    0x00
#define RETAINED_RANDOM     0x72 // 'secret' is the password
#define RETAINED_SETTING    0x73 // 'secret' has the CRC of the setting
// Earlier firmware may have run before a warm boot, and have left these.
#define RETAINED_LONG       0x52 // 'long_secret' is the password
#define RETAINED_ALL_REFUSE 0x46 // as RETAINED_SETTING, with every mark

static u8 LastPassword[HPA_PASSWORD_SIZE], ThisPassword[HPA_PASSWORD_SIZE];
static u8 HaveLastPassword, PasswordIsSetting;
static u64 LastRefusals;
u64 PasswordRefusals VARLOW; // as this boot has found them

// Where the password is kept, or 0 for nowhere.
static u8
password_cmos(void)
{
    u32 offset = CONFIG_PARTIES_PASSWORD_CMOS;
    if (offset >= PASSWORD_CMOS_FIRST
        && offset + sizeof(struct retained_s) <= PASSWORD_CMOS_END)
        return offset;
    return runningOnQEMU() ? PASSWORD_CMOS_QEMU : 0;
}

// A drive allows five wrong passwords until power-off, and they are its owner's
// to spend.  So one that is locked against us leaves a mark, of three bits.  The
// marks of any number of drives fit in a word; should they happen to cover
// another's, that drive only needs a power cycle.
static u64
password_mark(u32 drive)
{
    return (1ULL << (drive & 63) | 1ULL << (drive >> 6 & 63)
            | 1ULL << (drive >> 12 & 63));
}

static u32
password_crc(const u8 *password)
{
    return gpt_crc32(0, password, HPA_PASSWORD_SIZE);
}

static void
password_store(const u8 *password, u64 refusals)
{
    struct retained_s retained = { .refusals = refusals };
    if (!PasswordIsSetting) {
        retained.kind = RETAINED_RANDOM;
        memcpy(retained.secret, password, sizeof(retained.secret));
    } else if (refusals) {
        u32 crc = password_crc(password);
        retained.kind = RETAINED_SETTING;
        memcpy(retained.secret, &crc, sizeof(crc));
    }
    retained.checksum = -checksum(&retained, sizeof(retained));
    u32 offset = password_cmos(), i;
    for (i = 0; offset && i < sizeof(retained); i++)
        rtc_write(offset + i, ((u8*)&retained)[i]);
}

static void
password_fetch(struct retained_s *retained)
{
    u32 offset = password_cmos(), i;
    for (i = 0; i < sizeof(*retained); i++)
        ((u8*)retained)[i] = offset ? rtc_read(offset + i) : 0;
    if (checksum(retained, sizeof(*retained)))
        retained->kind = RETAINED_NOTHING;
}

// Find the password with which an earlier boot may have locked the drives.
void
password_setup(void)
{
    char *text = setting_text(PASSWORD_SETTING);
    if (text && strlen(text) > HPA_PASSWORD_SIZE) {
        printf(PASSWORD_SETTING ": longer than %d bytes; using a random one\n"
               , HPA_PASSWORD_SIZE);
        text = NULL;
    }
    struct retained_s retained;
    password_fetch(&retained);
    if (text) {
        PasswordIsSetting = 1;
        memcpy(LastPassword, text, strlen(text));
        u32 crc = password_crc(LastPassword);
        if (memcmp(retained.secret, &crc, sizeof(crc)))
            retained.kind = RETAINED_NOTHING;
        LastRefusals = (retained.kind == RETAINED_SETTING ? retained.refusals
                        : retained.kind == RETAINED_ALL_REFUSE ? ~0ULL : 0);
    } else if (retained.kind == RETAINED_RANDOM) {
        memcpy(LastPassword, retained.secret, sizeof(retained.secret));
        LastRefusals = retained.refusals;
    } else if (retained.kind == RETAINED_LONG) {
        memcpy(LastPassword, retained.long_secret, sizeof(retained.long_secret));
    } else {
        return;
    }
    HaveLastPassword = 1;
}

int
password_is_setting(void)
{
    return PasswordIsSetting;
}

// Could the next boot take off a lock that this one puts on?
int
password_outlives_reset(void)
{
    return PasswordIsSetting || password_cmos();
}

// The password to try on a drive during POST, or NULL.
const u8 *
password_of_last_boot(u32 drive)
{
    u64 mark = password_mark(drive);
    return HaveLastPassword && (LastRefusals & mark) != mark ? LastPassword : NULL;
}

// POST could not unlock a drive.  A reset may come at any moment, so say so now.
void
password_was_refused(u32 drive)
{
    PasswordRefusals |= password_mark(drive);
    if (password_of_last_boot(drive))
        password_store(LastPassword, LastRefusals | PasswordRefusals);
}

static u32
password_random(void)
{
    u32 eax, ebx, ecx, edx, value, i;
    cpuid(1, &eax, &ebx, &ecx, &edx);
    for (i = 0; (ecx & CPUID_RDRAND) && i < 10; i++) {
        u8 good;
        asm volatile("rdrand %0 ; setc %1" : "=r"(value), "=q"(good) : : "cc");
        // Some processors report success and give only ones.
        if (good && value != 0xffffffff)
            return value;
    }
    // Gather the jitter between the clocks of the processor and the chipset.
    for (value = i = 0; i < 256; i++) {
        u32 sample = timer_calc(0) ^ rtc_read(CMOS_RTC_SECONDS) << 24;
        if (edx & CPUID_HAS_TSC)
            sample ^= rdtscll();
        value = gpt_crc32(value, &sample, sizeof(sample));
    }
    return value;
}

// POST has seen every drive.  Drop the marks of those that now open, and if
// asked, choose the password with which this boot will lock them.
void
password_settle(int choose)
{
    if (LastRefusals & ~PasswordRefusals)
        password_store(LastPassword, PasswordRefusals);
    if (PasswordIsSetting) {
        memcpy(ThisPassword, LastPassword, sizeof(ThisPassword));
        return;
    }
    u32 i;
    for (i = 0; choose && i < PASSWORD_RANDOM_SIZE; i += sizeof(u32)) {
        u32 value = password_random();
        memcpy(&ThisPassword[i], &value, sizeof(value));
    }
}

const u8 *
password_of_this_boot(void)
{
    return ThisPassword;
}

// A drive is about to be locked: let the next boot open it.
void
password_retain(void)
{
    password_store(ThisPassword, PasswordRefusals);
}

// A drive that this boot locked now has someone else's lock.
void
password_was_replaced(u32 drive)
{
    PasswordRefusals |= password_mark(drive);
    password_retain();
}

// The drives have lost power, and their locks with it.
void
password_forget_refusals(void)
{
    PasswordRefusals = 0;
}
