// ATA commands on an AHCI port.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_AHCI_H
#define __EDD_AHCI_H

#include "edd/drivers/ata/taskfile.h" // struct taskfile_s
#include "edd/state/path.h" // struct edd_path_s

// ahci.c
int ahci_send(struct drive_s *drive, struct taskfile_s *tf);
int ahci_end_command(struct drive_s *drive);
int ahci_start_port(struct drive_s *drive);
void ahci_stop_port(struct drive_s *drive);
struct edd_path_s ahci_locate(struct drive_s *drive);

#endif // ahci.h
