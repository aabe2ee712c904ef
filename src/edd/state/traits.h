// What a bus can do, and what its driver lacks.  drivers/buses.c has each bus's.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TRAITS_H
#define __EDD_TRAITS_H

// The commands that its drives take
#define BUS_ATA_DISK    (1<<0)
#define BUS_SCSI        (1<<1)
#define BUS_ATAPI       (1<<2)  // SCSI commands, each in an ATA PACKET command
#define BUS_NVME        (1<<3)

// The controller that carries ATA commands
#define BUS_IDE         (1<<4)
#define BUS_AHCI        (1<<5)

#define BUS_32BIT       (1<<6)  // its driver runs only in 32-bit mode
#define BUS_PIO         (1<<7)  // it has no DMA
#define BUS_ABORT_ALL   (1<<8)  // any failure may leave a command under way
#define BUS_ASK_LIMITS  (1<<9)  // its disks can be asked for their largest command
#define BUS_BRIDGED     (1<<10) // a bridge may hang on a command that it does not know
#define BUS_QUEUED      (1<<13) // a command under way holds up no other drive
#define BUS_PAGED       (1<<14) // EDD_PAGED_REQUEST counts from the start of a page
#define BUS_STALLS      (1<<15) // on QEMU, the machine stands still during a command

// How SeaBIOS alone would treat its disks
#define BUS_ANY_SECTORS (1<<11) // it maps those with large sectors too
#define BUS_UNMAPPED    (1<<12) // it maps none

#endif // traits.h
