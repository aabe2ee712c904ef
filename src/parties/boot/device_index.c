// Number the hard disks as their records' device indexes ask.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "parties/boot/boot_list.h" // boot_list_next_disk
#include "parties/boot/catalog.h" // CatalogChoice
#include "parties/parties.h" // parties_next_disk

// Return the disk that gets the next drive number, where SeaBIOS would have
// given it to 'usual'.  Each call yields a disk, so there is never a gap.
struct drive_s *
parties_next_disk(struct drive_s *usual)
{
    int number = EXTSTART_HD + GET_BDA(hdcount);
    if (!CONFIG_PARTIES_DEVICE_INDEX || usual == CatalogChoice.disk)
        return usual;

    // Take a disk that wants this number, else the first that wants no later
    // one, else the one that wants the nearest.
    struct drive_s *drive = NULL, *best = usual;
    int best_wait = 0x100;
    while ((drive = boot_list_next_disk(drive))) {
        if (getDriveId(EXTTYPE_HD, drive) >= 0)
            continue;
        int wish = (drive->parties_fl ? drive->parties_fl->device_index
                    : BEER_INDEX_DYNAMIC);
        if (wish == number)
            return drive;
        int wait = wish == BEER_INDEX_DYNAMIC ? 0 : MAX(wish - number, 0);
        if (wait < best_wait) {
            best = drive;
            best_wait = wait;
        }
    }
    return best;
}
