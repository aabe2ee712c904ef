// Learn during POST what an ATA disk and its controller can do.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_ATASETUP_H
#define __EDD_ATASETUP_H

struct drive_s;

// ata_setup.c
void atasetup_drive(struct drive_s *drive);
void atasetup_packet_drive(struct drive_s *drive);

#endif // ata_setup.h
