// The BPB of a service: INT 13h can report any geometry that comes of it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "fuzz.h" // take_bytes
#include "parties/format/bpb.h" // bpb_service_geometry

void
fuzz(struct input_s *input)
{
    u64 sectors = take_number(input, 8) ?: 1;
    void *boot_sector = take_bytes(input, 512);
    struct service_geometry_s chs;
    bpb_service_geometry(&chs, boot_sector, sectors);
    assert(chs.cylinders && chs.cylinders <= 1024);
    assert(chs.heads && chs.heads <= 255 && chs.sectors && chs.sectors <= 63);
    // Only a BPB, or the usual floppies, may describe more than there is.
    assert(sectors < 5760 || bpb_is_plausible(boot_sector, ~0ULL)
           || (u64)chs.cylinders * chs.heads * chs.sectors <= sectors);
    free(boot_sector);
}
