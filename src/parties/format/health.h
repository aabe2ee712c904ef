// What drives say of their own health.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_HEALTH_H
#define __PARTIES_HEALTH_H

#include "edd/format/portable.h" // u32

enum health_figure {
    HEALTH_CELSIUS, HEALTH_HOURS, HEALTH_WEAR, HEALTH_MEDIA_ERRORS, HEALTH_REALLOCATED,
    HEALTH_ATTRIBUTE_9, HEALTH_ATTRIBUTE_198, HEALTH_FIGURES
};

struct health_s {
    u32 known;          // a bit for each figure that the drive gives
    int figures[HEALTH_FIGURES];
};

// SCSI log pages
#define HEALTH_PAGE_LIST        0x00
#define HEALTH_PAGE_READ_ERRORS 0x03
#define HEALTH_PAGE_TEMPERATURE 0x0d
#define HEALTH_PAGE_SOLID_STATE 0x11
#define HEALTH_PAGE_SCANS       0x15
#define HEALTH_PAGE_EXCEPTIONS  0x2f

// health.c
void health_read_ata(struct health_s *health, const u8 *smart_data);
u8 health_read_nvme(struct health_s *health, const u8 *log);
const char *health_nvme_warning(u32 bit);
u32 health_scsi_page_bytes(const u8 *page, u8 code, u32 room);
u8 health_read_scsi(struct health_s *health, const u8 *page, u32 bytes);

#endif // health.h
