// ATA commands on an AHCI port.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_SATA_H
#define __EDD_SATA_H

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s

// ahci.c
int sata_run(struct drive_s *drive, struct taskfile_s *tf);
int sata_end_command(struct drive_s *drive);
int sata_start_port(struct drive_s *drive);
void sata_stop_port(struct drive_s *drive);

#endif // ahci.h
