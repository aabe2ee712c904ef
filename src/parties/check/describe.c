// Name a disk's model, size and bus, and show its figures.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "edd/drivers/ata/send.h" // taskfile_send
#include "edd/drivers/buses.h" // edd_bus
#include "edd/drivers/nvme.h" // nvmeio_admin
#include "edd/format/text.h" // text_size
#include "edd/request/sense.h" // sense_ask
#include "edd/state/drive.h" // EddScratch_fl
#include "hw/ata.h" // ATA_CMD_IDENTIFY_DEVICE
#include "hw/blockcmd.h" // struct cdbres_inquiry
#include "hw/pci.h" // pci_bdf_to_bus
#include "parties/check/describe.h" // describe_disk
#include "parties/check/step.h" // STEP_SECONDS
#include "parties/format/beer.h" // beer_printable_name
#include "parties/format/nvme_self_test.h" // NVME_ADMIN_IDENTIFY

#define MODEL_SIZE          40
#define MODEL_OFFSET_ATA    54
#define MODEL_OFFSET_NVME   24
#define MODEL_OFFSET_SCSI   8 // the vendor, and then the product
#define MODEL_SIZE_SCSI     24

// Fill a field of MODEL_SIZE zeros, if the drive tells.
static void
describe_ask_model(char *model, struct drive_s *drive)
{
    u8 *data = EddScratch_fl;
    u8 cdb[16] = { CDB_CMD_INQUIRY, [4] = sizeof(struct cdbres_inquiry) };
    struct taskfile_s tf = {
        .command = ATA_CMD_IDENTIFY_DEVICE, .buf_fl = data, .bytes = DISK_SECTOR_SIZE,
        .seconds = STEP_SECONDS,
    };
    struct sense_s sense;
    int i;
    memset(data, 0, DISK_SECTOR_SIZE);
    if (edd_is_on(drive, BUS_ATA_DISK) && !taskfile_send(drive, &tf))
        for (i = 0; i < MODEL_SIZE; i++)
            model[i] = data[MODEL_OFFSET_ATA + (i ^ 1)];
    if (CONFIG_NVME && edd_is_on(drive, BUS_NVME)
        && !nvmeio_admin(drive, NVME_ADMIN_IDENTIFY, 0, NVME_IDENTIFY_CONTROLLER, data))
        memcpy(model, data + MODEL_OFFSET_NVME, MODEL_SIZE);
    if (edd_is_on(drive, BUS_SCSI) && !sense_ask(drive, cdb, data, cdb[4], &sense))
        memcpy(model, data + MODEL_OFFSET_SCSI, MODEL_SIZE_SCSI);
}

// What tells disks of one model and size apart: the controller, and the place on it.
static void
describe_add_place(char *dest, const struct edd_path_s *path)
{
    u32 used = strlen(dest), bdf = path->address;
    if (!path->interface || path->on_isa)
        return;
    used += snprintf(dest + used, DESCRIBE_SIZE - used, " at %02x:%02x.%x"
                     , pci_bdf_to_bus(bdf), pci_bdf_to_dev(bdf), pci_bdf_to_fn(bdf));
    // A USB disk's path is its serial number.
    u32 device = path->interface == PATH_USB ? 0 : path->device;
    if (path->interface == PATH_ATA)
        device += 2 * path->channel;
    if (device >> PATH_SCSI_LUN_SHIFT)
        snprintf(dest + used, DESCRIBE_SIZE - used, " #%u/%u", (u16)device
                 , device >> PATH_SCSI_LUN_SHIFT);
    else if (device)
        snprintf(dest + used, DESCRIBE_SIZE - used, " #%u", device);
}

// Fill 'dest', which holds DESCRIBE_SIZE.
char *
describe_disk(char *dest, struct drive_s *drive)
{
    char field[MODEL_SIZE] = "", model[MODEL_SIZE + 1], size[TEXT_NUMBER_SIZE];
    describe_ask_model(field, drive);
    char *from = text_trim(beer_printable_name(model, field, sizeof(field)), 0);
    char *to = model;
    for (; *from; from++)
        if (*from != ' ' || from[1] != ' ')
            *to++ = *from;
    *to = '\0';
    snprintf(dest, DESCRIBE_SIZE, "%s, %s, on %s", *model ? model : "Disk"
             , text_size(size, drive->edd_fl->medium, drive->blksize)
             , edd_bus(drive)->name);
    describe_add_place(dest, &drive->edd_fl->path);
    return dest;
}

void
describe_health(const struct health_s *health)
{
    static const char * const words[HEALTH_FIGURES][2] = {
        [HEALTH_CELSIUS] = { "Temperature", " C" },
        [HEALTH_HOURS] = { "Powered on", " hours" },
        [HEALTH_WEAR] = { "Wear", "%" },
        [HEALTH_MEDIA_ERRORS] = { "Media errors", "" },
        [HEALTH_REALLOCATED] = { "Reallocated sectors", "" },
        [HEALTH_ATTRIBUTE_9] = { "SMART attribute 9", " (raw)" },
        [HEALTH_ATTRIBUTE_198] = { "SMART attribute 198", " (raw)" },
    };
    int i;
    for (i = 0; i < HEALTH_FIGURES; i++)
        if (health->known >> i & 1)
            printf("%s: %d%s\n", words[i][0], health->figures[i], words[i][1]);
}
