// Bringing a service of each kind into memory.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_LOAD_H
#define __PARTIES_LOAD_H

#include "bregs.h" // struct bregs
#include "edd/request/slice.h" // struct edd_slice_s
#include "parties/protect/area.h" // struct service_s

struct load_s {
    const struct service_s *service;
    struct edd_slice_s *slice;  // its area, in sectors of 512 bytes
    struct bregs entry;         // out: how it is started
    u8 reason;                  // an 'enum boot_reason'
};

// Each loads a service whose area is open, and gives it its drive.  It returns 0,
// or says why not.
typedef int load_f(struct load_s *load);

// Say why a service does not start; this gives -1.
#define load_refuse(fmt, args...) ({ printf("Boot failed: " fmt "\n\n" , ##args); -1; })

// load.c
int load_read(struct drive_s *drive, u64 lba, u32 count, void *buffer);
int load_check_memory(u32 address, u32 sectors, u32 sector_size, u64 most);
void load_measure(const char *action, const void *code, u32 bytes);
int load_admit(const struct load_s *load, const void *code, u32 bytes);
void load_make_slice(struct edd_slice_s *slice, const struct service_s *service);

// kind_cd.c
load_f kind_cd_load;

// kind_disk.c
load_f kind_disk_load;
void kind_disk_end(void);

// kind_floppy.c
int kind_floppy_check(const struct service_s *service);
load_f kind_floppy_load;
void kind_floppy_shape(struct edd_slice_s *slice, const void *boot_sector);

// kind_linux.c
load_f kind_linux_load;

#endif // load.h
