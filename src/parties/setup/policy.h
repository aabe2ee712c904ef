// Open a drive during POST, and close it as its record and the policy say.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_POLICY_H
#define __PARTIES_POLICY_H

#include "parties/protect/area.h" // struct parties_disk_s

#define POLICY_SETTING "opt/parties/policy"

// policy.c
int policy_open_drive(struct hpa_s *hpa, struct drive_s *drive, u8 number);
void policy_restore_drive(struct hpa_s *hpa, u8 number);
void policy_apply(struct parties_disk_s *disk, u64 claimed, const char *volume);
void policy_apply_barred(struct parties_disk_s *disk);
struct parties_disk_s *policy_apply_no_area(struct drive_s *drive, u8 number);

#endif // policy.h
