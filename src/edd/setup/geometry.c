// Settle a hard disk's geometry, and the tables that describe it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // get_ebda_ptr
#include "edd/drivers/ata/disk.h" // atadisk_configure
#include "edd/format/ccm.h" // ccm_check
#include "edd/format/translate.h" // translate_bit_shift
#include "edd/int13/numbers.h" // edd_hard_disk
#include "edd/setup/channels.h" // channels_is_extra
#include "edd/setup/geometry.h" // geometry_write_tables
#include "edd/setup/probe.h" // probe_read
#include "edd/setup/settings.h" // setting_choice
#include "edd/state/drive.h" // struct edd_drive_s
#include "output.h" // dprintf

enum { TRANSLATE_AUTO, TRANSLATE_BIT_SHIFT, TRANSLATE_LBA };

static int
geometry_translation(void)
{
    static const char * const names[] = { "auto", "bit-shift", "lba", NULL };
    static int choice = -1;
    if (choice < 0)
        choice = setting_choice("opt/edd/translation", names, TRANSLATE_AUTO);
    return choice;
}

static struct chs_s
geometry_to_chs(struct geometry_s chs, u32 max_cylinders)
{
    return (struct chs_s){ .cylinder = MAX(MIN(chs.cylinders, max_cylinders), 1),
                           .head = chs.heads, .sector = chs.sectors };
}

static int
geometry_by_chs(const struct edd_drive_s *edd)
{
    return (edd->flags & (EDD_IS_ATA | EDD_LBA)) == EDD_IS_ATA;
}

// Take the physical geometry, and if it can be the logical one, from LBA 2.
static void
geometry_read_ccm(struct drive_s *drive, struct edd_drive_s *edd)
{
    const struct ccm_s *ccm = (void*)EddScratch_fl;
    if (drive->sectors <= CCM_LBA || probe_read(drive, CCM_LBA, 1, EddScratch_fl))
        return;
    // The sector describes the whole medium, of which a part may be withheld.
    enum ccm_fault fault = ccm_check(ccm, edd->medium, drive->blksize);
    if (fault) {
        if (fault != CCM_ABSENT)
            dprintf(1, "drive %p: CCM sector ignored (fault %d)\n", drive, fault);
        return;
    }
    // A drive that has only CHS must be able to take this one.
    int by_chs = geometry_by_chs(edd);
    struct geometry_s chs = { ccm->cylinders, ccm->heads, ccm->track_sectors };
    if (by_chs && (chs.heads > 16 || chs.sectors > 255 || chs.cylinders > 65535))
        return;

    u32 whole = (u32)MIN(drive->sectors, 0xffffffff) / (chs.heads * chs.sectors);
    drive->pchs = geometry_to_chs(chs, MIN(whole, 0xffff));
    if (chs.heads <= 255 && chs.sectors <= 63 && !edd->lchs.sector)
        edd->lchs = geometry_to_chs(chs, MIN(whole, EDD_MAX_CYLINDERS));
    if (CONFIG_EDD_ATA && by_chs) {
        // It ends with that geometry, or sooner if a part is withheld.
        edd_drive_resize(drive, MIN(chs.cylinders * chs.heads * chs.sectors
                                    , drive->sectors));
        atadisk_configure(drive);
    }
}

// Drivers that undo a bit shift themselves send the drive these heads.
static void
geometry_set_heads(struct drive_s *drive, u16 heads)
{
    if (heads == drive->pchs.head)
        return;
    drive->pchs.head = heads;
    if (CONFIG_EDD_ATA && (drive->edd_fl->flags & EDD_IS_ATA))
        atadisk_configure(drive);
}

// Use the standard's tables where the user asks for them, and where the host
// has had no say in SeaBIOS's choice.
static void
geometry_translate(struct drive_s *drive)
{
    int choice = CONFIG_EDD_TRANSLATION ? geometry_translation() : TRANSLATE_AUTO;
    if (!choice && CONFIG_EDD_AT_CHANNELS && channels_is_extra(drive))
        choice = TRANSLATE_LBA;
    if (!choice)
        return;

    struct geometry_s chs = {
        drive->pchs.cylinder, drive->pchs.head, drive->pchs.sector };
    if (choice == TRANSLATE_BIT_SHIFT && chs.heads <= 16 && chs.sectors <= 63) {
        drive->translation = (chs.cylinders > EDD_MAX_CYLINDERS
                              ? TRANSLATION_LARGE : TRANSLATION_NONE);
        // A drive that we address by CHS would lose sectors to fewer heads.
        if (!geometry_by_chs(drive->edd_fl))
            geometry_set_heads(drive, translate_physical_heads(chs));
        chs = translate_bit_shift(chs);
    } else {
        drive->translation = TRANSLATION_LBA;
        u64 capacity = (u64)chs.cylinders * chs.heads * chs.sectors;
        chs = translate_lba_assisted(MIN(capacity, drive->sectors));
    }
    drive->lchs = geometry_to_chs(chs, EDD_MAX_CYLINDERS);
}

// SeaBIOS has made its choice.  The host's own geometry outranks all; then come
// that of a module above us, of a CCM sector, and of a translation.
void
geometry_settle(struct drive_s *drive)
{
    struct edd_drive_s *edd = drive->edd_fl;
    // A drive with no geometry gets the one that ATA would give it.
    if (!drive->pchs.cylinder || !drive->pchs.head || !drive->pchs.sector) {
        struct geometry_s chs = { (u32)MIN(drive->sectors, 0xffffffff) / (16*63),
                                  16, 63 };
        drive->pchs = geometry_to_chs(chs, 16383);
    }
    if (CONFIG_EDD_CCM)
        geometry_read_ccm(drive, edd);

    if (drive->translation != TRANSLATION_HOST) {
        if (edd->lchs.sector) {
            drive->lchs = edd->lchs;
            drive->translation = TRANSLATION_HOST;
            edd->cylinders = edd->lchs.cylinder;
            return;
        }
        geometry_translate(drive);
    }
    // SeaBIOS holds the last cylinder back.  A tiny disk has none to spare.
    drive->lchs.cylinder = MAX(drive->lchs.cylinder, 1);
    edd->cylinders = MAX(drive->lchs.cylinder - 1, 1);
}

static u8 GeometryIsOther;

// SeaBIOS has written the tables that DOS expects behind INT 41h and 46h.
// Other systems want the drive's own geometry there, however large.
void
geometry_choose_tables(void)
{
    static const char * const names[] = { "dos", "other", NULL };
    GeometryIsOther = setting_choice("opt/edd/large-disk-mode", names, 0);
    if (GeometryIsOther)
        geometry_write_tables();
}

// Write those for the disks that are drives 80h and 81h now.
void
geometry_write_tables(void)
{
    int i;
    for (i = 0; i < 2; i++) {
        struct drive_s *drive = edd_hard_disk(i);
        struct fdpt_s *fdpt = &get_ebda_ptr()->fdpt[i];
        if (!drive)
            continue;
        memset(fdpt, 0, sizeof(*fdpt));
        fill_fdpt(drive, i);
        if (!GeometryIsOther)
            continue;
        *fdpt = (struct fdpt_s){
            .cylinders = drive->pchs.cylinder,
            .heads = drive->pchs.head,
            .sectors = drive->pchs.sector,
            .precompensation = fdpt->precompensation,
            .drive_control_byte = fdpt->drive_control_byte,
            .landing_zone = fdpt->landing_zone,
        };
    }
}
