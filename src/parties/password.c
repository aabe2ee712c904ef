// The SET MAX password, and how it outlives a warm boot.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "config.h" // CONFIG_PARTIES_PASSWORD_CMOS
#include "edd/portable.h" // memcpy
#include "edd/settings.h" // setting_text
#include "fw/paravirt.h" // runningOnQEMU
#include "hw/rtc.h" // rtc_read
#include "output.h" // printf
#include "parties/hpa.h" // HPA_PASSWORD_SIZE
#include "parties/partitions.h" // gpt_crc32
#include "parties/password.h" // password_setup
#include "util.h" // timer_calc
#include "x86.h" // cpuid

#define PASSWORD_SETTING    "opt/parties/password"
#define PASSWORD_CMOS_QEMU  0x60 // QEMU uses nothing from here on
#define PASSWORD_CMOS_FIRST 0x0e // after the clock
#define PASSWORD_CMOS_END   0x80

#define CPUID_RDRAND (1<<30) // in ECX of leaf 1
#define CPUID_HAS_TSC (1<<4) // in EDX of leaf 1

// What CMOS holds.  Its bytes add up to 0.
struct retained_s {
    u8 kind;
    u8 bytes[16];
    u8 checksum;
};

#define RETAINED_NOTHING    0x00
#define RETAINED_RANDOM     0x52 // 'bytes' is the password
#define RETAINED_REFUSED    0x46 // 'bytes' has the CRC of a setting that failed

static u8 LastPassword[HPA_PASSWORD_SIZE], ThisPassword[HPA_PASSWORD_SIZE];
static u8 HaveLastPassword, PasswordIsSetting;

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

static void
password_store(u8 kind, const void *bytes, u32 size)
{
    struct retained_s retained = { .kind = kind };
    memcpy(retained.bytes, bytes, size);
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

static u32
password_crc(void)
{
    return gpt_crc32(0, LastPassword, sizeof(LastPassword));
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
        u32 crc = password_crc();
        HaveLastPassword = (retained.kind != RETAINED_REFUSED
                            || memcmp(retained.bytes, &crc, sizeof(crc)));
    } else if (retained.kind == RETAINED_RANDOM) {
        memcpy(LastPassword, retained.bytes, sizeof(retained.bytes));
        HaveLastPassword = 1;
    }
}

const u8 *
password_of_last_boot(void)
{
    return HaveLastPassword ? LastPassword : NULL;
}

// A drive allows five tries until power-off: spend no more on this password.
void
password_failed(void)
{
    u32 crc = password_crc();
    if (PasswordIsSetting)
        password_store(RETAINED_REFUSED, &crc, sizeof(crc));
    else
        password_store(RETAINED_NOTHING, &crc, 0);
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

// Settle, during POST, the password with which this boot will lock the drives.
void
password_choose(void)
{
    if (PasswordIsSetting) {
        memcpy(ThisPassword, LastPassword, sizeof(ThisPassword));
        return;
    }
    u32 i;
    for (i = 0; i < FIELD_SIZEOF(struct retained_s, bytes); i += sizeof(u32)) {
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
    if (PasswordIsSetting)
        password_store(RETAINED_NOTHING, ThisPassword, 0);
    else
        password_store(RETAINED_RANDOM, ThisPassword
                       , FIELD_SIZEOF(struct retained_s, bytes));
}
