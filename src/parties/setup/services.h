// The services of a record.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_SERVICES_H
#define __PARTIES_SERVICES_H

#include "parties/setup/record.h" // struct record_s

// services.c
u32 services_list(struct parties_disk_s *disk, const struct record_s *record);

#endif // services.h
