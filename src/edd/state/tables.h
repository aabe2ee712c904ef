// What function 48h says of a drive, as far as POST can settle it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_TABLES_H
#define __EDD_TABLES_H

#include "std/disk.h" // struct dpte_s

// The sizes of that function's result
#define PARAMS_SIZE_BASIC   26
#define PARAMS_SIZE_DPTE    30
#define PARAMS_SIZE_PHOENIX 66
#define PARAMS_SIZE_T13     74

// The options of a Device Parameter Table Extension
#define DPTE_FAST_PIO       (1<<0)
#define DPTE_DMA            (1<<1)
#define DPTE_MULTIPLE       (1<<2)
#define DPTE_CHS_TRANSLATED (1<<3)
#define DPTE_LBA            (1<<4)
#define DPTE_REMOVABLE      (1<<5)
#define DPTE_ATAPI          (1<<6)
#define DPTE_PIO32          (1<<7)
#define DPTE_PACKET_IRQ     (1<<8)
#define DPTE_LBA_ASSISTED   (1<<9)
#define DPTE_VENDOR_METHOD  (3<<9)
#define DPTE_ULTRA_DMA      (1<<11)
#define DPTE_HPA_ACTIVE     (1<<12)
#define DPTE_LBA48          (1<<13)

// This lives in the low zone, where 16-bit code can read it.
struct edd_tables_s {
    // The device path in both forms, if the drive has one
    u8 t13[PARAMS_SIZE_T13 - PARAMS_SIZE_DPTE];
    u8 phoenix[PARAMS_SIZE_PHOENIX - PARAMS_SIZE_DPTE];
    struct dpte_s dpte; // on IDE; it lacks the transfer modes and the HPA
};

#endif // tables.h
