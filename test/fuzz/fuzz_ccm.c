// The CCM sector: a geometry that passes fits the disk.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/format/ccm.h" // ccm_check
#include "edd/format/translate.h" // translate_bit_shift
#include "fuzz.h" // take_bytes

void
fuzz(struct input_s *input)
{
    int seal = take_number(input, 1) & 1;
    u32 sector_size = take_sector_size(input);
    u64 sectors = take_number(input, 8);
    struct ccm_s *ccm = take_bytes(input, sizeof(*ccm));
    if (seal)
        ccm->crc = ccm_crc(ccm, CCM_POLYNOMIAL_SAMPLE);
    if (!ccm_check(ccm, sectors, sector_size)) {
        assert(ccm->cylinders && ccm->heads && ccm->track_sectors);
        assert(ccm->cylinders <= sectors / ccm->heads / ccm->track_sectors);
        struct geometry_s chs = translate_bit_shift((struct geometry_s){
            ccm->cylinders, ccm->heads, ccm->track_sectors });
        assert(chs.cylinders && chs.cylinders <= 1024);
        assert((u64)chs.cylinders * chs.heads * chs.sectors <= sectors);
    }
    struct geometry_s assisted = translate_lba_assisted(sectors);
    assert((u64)assisted.cylinders * assisted.heads * assisted.sectors <= sectors);
    free(ccm);
}
