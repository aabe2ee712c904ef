// Take the figures out of ATA's SMART data, NVMe's health log and SCSI's log pages.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/format/health.h" // struct health_s

#define HEALTH_MOST 0x7fffffff

static void
health_note(struct health_s *health, enum health_figure figure, int value)
{
    health->known |= 1 << figure;
    health->figures[figure] = value;
}

// A counter of so many bytes, from its most significant one; 'step' leads on.
static int
health_counter(const u8 *bytes, u32 size, int step)
{
    u32 value = 0, i;
    for (i = 0; i < size; i++)
        value = value >> 23 ? HEALTH_MOST : value << 8 | bytes[(int)i * step];
    return value;
}

static int
health_little(const u8 *bytes, u32 size)
{
    return health_counter(bytes + size - 1, size, -1);
}


/****************************************************************
 * ATA.  The standard leaves attributes to the vendor; on these, vendors agree,
 * except that 9 is not always hours, nor 198 always errors of the medium.
 ****************************************************************/

#define ATTRIBUTES_OFFSET   2
#define ATTRIBUTES          30
#define ATTRIBUTE_BYTES     12
#define ATTRIBUTE_RAW       5

static const struct {
    u8 id, figure, bytes;
} HealthAttributes[] = {
    { 5, HEALTH_REALLOCATED, 2 }, { 9, HEALTH_ATTRIBUTE_9, 3 },
    { 190, HEALTH_CELSIUS, 1 }, { 194, HEALTH_CELSIUS, 1 },
    { 198, HEALTH_ATTRIBUTE_198, 4 },
};

// 'smart_data' has 512 bytes.
void
health_read_ata(struct health_s *health, const u8 *smart_data)
{
    const u8 *attribute = smart_data + ATTRIBUTES_OFFSET;
    u32 i, j;
    for (i = 0; i < ATTRIBUTES; i++, attribute += ATTRIBUTE_BYTES)
        for (j = 0; j < ARRAY_SIZE(HealthAttributes); j++)
            if (attribute[0] == HealthAttributes[j].id)
                health_note(health, HealthAttributes[j].figure, health_little(
                                attribute + ATTRIBUTE_RAW, HealthAttributes[j].bytes));
}


/****************************************************************
 * NVMe
 ****************************************************************/

#define LOG_WARNINGS        0
#define LOG_KELVIN          1
#define LOG_PERCENT_USED    5
#define LOG_HOURS           128
#define LOG_MEDIA_ERRORS    160
#define LOG_COUNTER_BYTES   16
#define KELVIN_AT_ZERO      273

// The SMART / Health log, of 512 bytes.  Return its critical warnings.
u8
health_read_nvme(struct health_s *health, const u8 *log)
{
    int kelvin = health_little(log + LOG_KELVIN, 2);
    if (kelvin)
        health_note(health, HEALTH_CELSIUS, kelvin - KELVIN_AT_ZERO);
    health_note(health, HEALTH_WEAR, log[LOG_PERCENT_USED]);
    health_note(health, HEALTH_HOURS, health_little(log + LOG_HOURS, LOG_COUNTER_BYTES));
    health_note(health, HEALTH_MEDIA_ERRORS
                , health_little(log + LOG_MEDIA_ERRORS, LOG_COUNTER_BYTES));
    return log[LOG_WARNINGS];
}

const char *
health_nvme_warning(u32 bit)
{
    static const char * const texts[] = {
        "its spare capacity is used up", "its temperature is out of range",
        "its reliability is degraded", "its medium has become read-only",
        "its backup of volatile memory has failed",
        "its persistent memory is read-only or unreliable",
    };
    return bit < ARRAY_SIZE(texts) ? texts[bit] : "a warning of an unknown kind";
}


/****************************************************************
 * SCSI
 ****************************************************************/

#define PAGE_HEAD_BYTES     4
#define PAGE_CODE_MASK      0x3f
#define NO_TEMPERATURE      0xff

// The bytes of a log page, as far as 'room' has them; 0 if it is another page.
u32
health_scsi_page_bytes(const u8 *page, u8 code, u32 room)
{
    if (room < PAGE_HEAD_BYTES || (page[0] & PAGE_CODE_MASK) != code)
        return 0;
    return MIN(PAGE_HEAD_BYTES + (u32)health_counter(page + 2, 2, 1), room);
}

// Return the sense code of an informational exception, or 0 for none.
u8
health_read_scsi(struct health_s *health, const u8 *page, u32 bytes)
{
    u8 exception = 0;
    u32 at, size;
    for (at = PAGE_HEAD_BYTES; at + PAGE_HEAD_BYTES <= bytes; at += size) {
        u32 parameter = health_counter(page + at, 2, 1);
        size = page[at + 3];
        const u8 *value = page + (at += PAGE_HEAD_BYTES);
        if (at + size > bytes)
            break;
        switch ((page[0] & PAGE_CODE_MASK) << 16 | parameter) {
        case HEALTH_PAGE_EXCEPTIONS << 16:
            exception = size ? value[0] : 0;
            if (size > 2 && value[2] && value[2] != NO_TEMPERATURE)
                health_note(health, HEALTH_CELSIUS, value[2]);
            break;
        case HEALTH_PAGE_TEMPERATURE << 16:
            if (size > 1 && value[1] != NO_TEMPERATURE)
                health_note(health, HEALTH_CELSIUS, value[1]);
            break;
        case HEALTH_PAGE_SOLID_STATE << 16 | 1: // percentage used
            if (size > 3)
                health_note(health, HEALTH_WEAR, value[3]);
            break;
        case HEALTH_PAGE_SCANS << 16: // minutes with power
            if (size > 3)
                health_note(health, HEALTH_HOURS, health_counter(value, 4, 1) / 60);
            break;
        case HEALTH_PAGE_READ_ERRORS << 16 | 6: // those that were not corrected
            health_note(health, HEALTH_MEDIA_ERRORS, health_counter(value, size, 1));
            break;
        }
    }
    return exception;
}
