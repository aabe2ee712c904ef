// The INT 13h functions that the table in table.c lists.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_INT13_H
#define __EDD_INT13_H

#include "types.h" // u32

struct bregs;
struct drive_s;

// A function returns a DISK_RET_* status, which becomes AH, the carry flag and
// the last status; or else one of these.
#define EDD_SUCCESS_WITH(ah) (0x100 | (ah)) // success, with a result in AH
#define EDD_ANSWERED         0x200          // it has set AH and carry itself

typedef int edd_function(struct bregs *regs, struct drive_s *drive_fl);

// conventional.c
edd_function edd_get_status, edd_read_chs, edd_write_chs, edd_verify_chs;
edd_function edd_refuse_chs, edd_get_geometry, edd_get_disk_type;

// diskette.c
edd_function edd_diskette_accept, edd_diskette_get_geometry;
edd_function edd_diskette_get_type, edd_diskette_set_media;
edd_function edd_diskette_sense_media;

// extended.c
edd_function edd_check_extensions, edd_read_lba, edd_write_lba;
edd_function edd_verify_lba, edd_seek_lba;

// floppy.c
edd_function edd_floppy_get_geometry, edd_floppy_set_media;
edd_function edd_floppy_sense_media;
void edd_floppy_give_format(struct bregs *regs);

// params.c
edd_function edd_get_parameters;

// removable.c
edd_function edd_lock_medium, edd_eject_medium, edd_check_change;
edd_function edd_sense_medium;

// The rest are rare, and run in 32-bit mode to spare the f-segment.

// ata_mode.c
edd_function edd_set_hardware;

// eltorito.c
edd_function edd_eltorito;

// passthrough.c
edd_function edd_identify, edd_sector_buffer, edd_park;
edd_function edd_security_protocol, edd_send_packet;

#endif // functions.h
