// Write and read the time stamp: UTC, with 1 January as day 0.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdlib.h> // getenv
#include <time.h> // gmtime_r
#include "beertool/area/time_stamp.h" // stamp_set
#include "beertool/cli/message.h" // fail

#define TM_YEAR_BASE    1900
#define SECONDS_A_DAY   (24*60*60)
#define LAST_SECOND     253402300799ULL // of the year 9999

// SOURCE_DATE_EPOCH stands in for the clock, to make images reproducible.
static time_t
stamp_now(void)
{
    const char *text = getenv("SOURCE_DATE_EPOCH");
    if (!text || !*text)
        return time(NULL);
    char *end;
    u64 seconds = strtoull(text, &end, 10);
    if (*end || seconds > LAST_SECOND)
        fail("SOURCE_DATE_EPOCH is '%s', not a time in seconds from 1970 to"
             " 9999; correct or unset it", text);
    return seconds;
}

// A time in UTC as in ISO 8601, or a date alone; or "now".
static time_t
stamp_parse(const char *text)
{
    static const char * const forms[] = {
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%d",
    };
    if (text_same(text, "now"))
        return stamp_now();
    for (u32 i = 0; i < ARRAY_SIZE(forms); i++) {
        struct tm tm = { 0 };
        const char *end = strptime(text, forms[i], &tm);
        int day = tm.tm_mday;
        time_t time = timegm(&tm); // turns 30 February into a day of March
        if (end && !*end && tm.tm_mday == day && tm.tm_year >= 0)
            return time;
    }
    fail_usage("--time-stamp takes 'now', or a time in UTC such as"
               " 2001-09-30T12:00:00Z, not '%s'", text);
}

void
stamp_set(struct beer_header_s *header, const char *text)
{
    time_t time = stamp_parse(text);
    struct tm tm;
    gmtime_r(&time, &tm);
    header->bcd_year = 0;
    for (int year = tm.tm_year + TM_YEAR_BASE, i = 0; i < 4; year /= 10, i++)
        header->bcd_year |= (year % 10) << (4 * i);
    header->day = tm.tm_yday;
    header->seconds = (tm.tm_hour * 60 + tm.tm_min) * 60 + tm.tm_sec;
    header->capabilities |= BEER_CAP_TIMESTAMP;
}

// Give the stamp as in ISO 8601, or NULL if there is none or it names no time.
const char *
stamp_text(char *dest, const struct beer_header_s *header)
{
    if (!(header->capabilities & BEER_CAP_TIMESTAMP)
        || header->seconds >= SECONDS_A_DAY)
        return NULL;
    int year = 0;
    for (int i = 3; i >= 0; i--) {
        int digit = (header->bcd_year >> (4 * i)) & 0xf;
        if (digit > 9)
            return NULL;
        year = year * 10 + digit;
    }
    struct tm tm = {
        .tm_year = year - TM_YEAR_BASE,
        .tm_mday = 1 + header->day,
        .tm_sec = header->seconds,
    };
    timegm(&tm); // carries the days into months, and the seconds into hours
    if (tm.tm_year != year - TM_YEAR_BASE)
        return NULL;
    strftime(dest, STAMP_TEXT_SIZE, "%4Y-%m-%dT%H:%M:%SZ", &tm);
    return dest;
}
