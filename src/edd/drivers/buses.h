// The operations and the limits of each bus.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __EDD_BUSES_H
#define __EDD_BUSES_H

#include "edd/state/drive.h" // struct edd_path_s

struct edd_bus_s {
    u8 type;            // DTYPE_*
    u8 misaligned;      // bits that its driver cannot take in an address
    u16 traits;         // BUS_*
    u32 max_request;    // bytes, if its driver takes more than EDD_USUAL_REQUEST
    const char *name;
    // Each of these may be NULL.
    // During POST, tell where a drive is.  Else its driver notes that in a hook.
    struct edd_path_s (*locate)(struct drive_s *drive);
    // Write the drive's cache to its medium.  A SCSI drive has a command for that.
    int (*flush)(struct drive_s *drive);
    // End the last command, as CMD_ABORT does elsewhere.
    int (*abort)(struct drive_s *drive);
    // For a driver that gives one status to all failures: end a command that is still
    // under way and return its true status, else return 0.
    int (*end_command)(struct drive_s *drive);
    // POST means to leave a command under way.  Return 0 if that is now safe;
    // take() gives whole pages for good, or NULL.
    int (*leave)(struct drive_s *drive, void *(*take)(u32 bytes));
};

// buses.c
const struct edd_bus_s *edd_bus(const struct drive_s *drive);

#endif // buses.h
