// Start a service, and return to a normal boot when it leaves.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "edd/int13/eltorito.h" // eltorito_forget
#include "edd/int13/numbers.h" // edd_insert_drive
#include "edd/request/transfer.h" // edd_read
#include "edd/setup/probe.h" // probe_read_part
#include "malloc.h" // malloc_low
#include "parties/boot/kinds.h" // kind_of
#include "parties/boot/launch.h" // launch_in_place
#include "parties/boot/question.h" // question_start_anyway
#include "parties/boot/reason.h" // reason_tell
#include "parties/boot/stored_state.h" // stored_state_any
#include "parties/boot/watchdog.h" // watchdog_stop
#include "parties/check/integrity.h" // integrity_check
#include "parties/parties.h" // parties_seal
#include "parties/protect/state.h" // state_enter_service
#include "stacks.h" // farcall16
#include "util.h" // get_keystroke

#define DRIVE_B 0x01

#define LAUNCH_READ_SECONDS 3 // to read a report that nothing follows

// Settled during POST
static struct edd_slice_s *ServiceDrive, *ServiceDriveB;

struct {
    struct parties_disk_s *running; // the disk whose service has control
    const struct kind_s *kind;      // that service's
    const struct service_s *rabca;  // drive 80h's, while its boot code has control
    u8 chosen_pending;              // until the first INT 19h
    u8 in_place;                    // INT 18h is to repeat this step of the boot order
} LaunchState VARLOW;

// Undo all that a service was given, however it came to an end.
static void
launch_end_service(void)
{
    struct parties_disk_s *disk = LaunchState.running;
    if (!disk)
        return;
    LaunchState.running = NULL;
    state_leave_service(disk);
    // A service of any kind may have started an emulation.
    if (CONFIG_EDD_ELTORITO)
        eltorito_forget();
    if (LaunchState.kind->end)
        LaunchState.kind->end();
    if (ServiceDriveB)
        edd_insert_drive(DRIVE_B, &ServiceDriveB->drive);
    else
        edd_remove_drive();
}

// Check the disk; if it fails, only the user can say that a service may run.
static int
launch_disk_is_fit(struct drive_s *drive)
{
    if (!CONFIG_PARTIES_INTEGRITY || !integrity_check(drive))
        return 1;
    printf("Using a failing disk may make its data harder to recover.\n");
    return question_start_anyway();
}

// Run a service.  This returns if it cannot be started, or itself returns.
static void
launch_service(const struct catalog_choice_s *choice)
{
    const struct service_s *service = choice->service;
    const struct beer_entry_s *entry = &service->entry;
    struct parties_disk_s *disk = service->disk;
    // A frozen drive is not a failing one: it is refused below.
    if ((choice->diagnostic || (entry->flags & BEER_ENTRY_DIAGNOSTIC))
        && !state_is_stuck(disk, service->in_partition)
        && !launch_disk_is_fit(disk->drive_fl))
        return;
    printf("Booting from service %s...\n", service->name);

    const struct kind_s *kind = kind_of(service);
    if (!kind || !ServiceDrive)
        return;
    struct load_s load = {
        service, ServiceDrive, { .code = SEGOFF(0, BEER_LOAD_USUAL), .flags = F_IF }
        , choice->reason };
    load.entry.ax = MBR_SIGNATURE;
    load_make_slice(ServiceDrive, service);
    LaunchState.running = disk;
    LaunchState.kind = kind;
    if (!state_enter_service(disk, service->in_partition) && !kind->load(&load)) {
        if (CONFIG_PARTIES_BOOT_STATE && choice->reason)
            reason_tell(choice);
        parties_seal();
        dprintf(1, "Booting from %04x:%04x\n", load.entry.code.seg
                , load.entry.code.offset);
        farcall16(&load.entry);
    }
    launch_end_service();
}

// Diagnostics were asked for, and the check of the boot disk is all we have.
static void
launch_check_only(void)
{
    struct drive_s *drive = getDrive(EXTTYPE_HD, 0);
    int checking = CONFIG_PARTIES_INTEGRITY && drive && drive->edd_fl;
    if (checking)
        integrity_check(drive);
    printf("There is no diagnostic service to start%s.\n\n"
           , area_any_barred() ? " without a power cycle" : "");
    if (checking)
        get_keystroke(LAUNCH_READ_SECONDS * 1000);
}

// Carry a choice out, if anything was chosen.
static void
launch_choice(const struct catalog_choice_s *choice)
{
    if (choice->service)
        launch_service(choice);
    else if (choice->diagnostic)
        launch_check_only();
}

// The same in place of a step of the boot order, or at its end.  A service that leaves by
// INT 18h comes back there, since the next step may be one that a strict order rules out.
void
launch_in_place(const struct catalog_choice_s *choice)
{
    edd_boot_attempt(EDD_NO_DISK);
    LaunchState.in_place = 1;
    launch_choice(choice);
    LaunchState.in_place = 0;
}


/****************************************************************
 * The boot sequence
 ****************************************************************/

void
parties_handle_19(void)
{
    watchdog_stop();
    launch_end_service();
    LaunchState.rabca = NULL;
    LaunchState.in_place = 0;
    if (!LaunchState.chosen_pending)
        return;
    LaunchState.chosen_pending = 0;
    // No device has had its turn, so INT 18h goes on with the first device.
    launch_choice(&CatalogChoice);
}

// That drive, which may be NULL, is about to boot.
void
launch_expect_rabca(const struct drive_s *drive)
{
    const struct service_s *service;
    catalog_for_each(service, BEER_ENTRY_BOOTABLE)
        if (service->is_rabca && service->disk->drive_fl == drive)
            LaunchState.rabca = service;
}

// Return true if the current step of the boot order is to be taken again.
int
parties_handle_18(void)
{
    int in_place = LaunchState.in_place;
    LaunchState.in_place = 0;
    watchdog_stop();
    launch_end_service();
    struct catalog_choice_s choice = { .service = LaunchState.rabca, .diagnostic = 1 };
    LaunchState.rabca = NULL;
    if (choice.service)
        launch_service(&choice);
    return in_place;
}


/****************************************************************
 * Setup
 ****************************************************************/

// A drive that opens its HPA for the read must not be left half way through that.
static int
launch_read_drive_b(const struct parties_disk_s *disk, struct drive_s *drive)
{
    return (disk->hpa.drive ? edd_read(drive, 0, 1, EddScratch_fl)
            : probe_read_part(disk->drive_fl, drive, 0, 1, EddScratch_fl));
}

static void
launch_setup_drive_b(void)
{
    const struct service_s *service = catalog_next(NULL, BEER_ENTRY_DRIVE_B);
    if (!service)
        return;
    if (service->disk->goal == AREA_FROZEN && !service->in_partition) {
        printf("Drive B: is not available on a frozen drive\n");
        return;
    }
    struct edd_slice_s *slice = malloc_low(sizeof(*slice));
    if (slice)
        load_make_slice(slice, service);
    if (!slice || launch_read_drive_b(service->disk, &slice->drive)) {
        printf("Drive B: is not available: cannot read %s\n", service->name);
        free(slice);
        return;
    }
    kind_floppy_shape(slice, EddScratch_fl);
    // A normal boot must not change code that will run in trusted mode.
    if (service->entry.flags & BEER_ENTRY_BOOTABLE)
        slice->edd.flags |= EDD_READONLY;
    ServiceDriveB = slice;
    edd_insert_drive(DRIVE_B, &slice->drive);
}

// Keep what is needed to start services once POST has ended.
static void
launch_keep_services(void)
{
    const struct service_s *service;
    int failed = catalog_keep(CONFIG_PARTIES_NO_BOOT_MENU || stored_state_any()
                              || CatalogSearch);
    int any = catalog_count() || CatalogSearch;
    if (any)
        ServiceDrive = malloc_low(sizeof(*ServiceDrive));
    if (failed || (any && !ServiceDrive))
        printf("PARTIES: out of memory; no service can start\n");
    catalog_for_each(service, BEER_ENTRY_BOOTABLE)
        kind_setup(service);
    if (CatalogSearch)
        kind_setup_all();
    LaunchState.chosen_pending = CatalogChoice.service || CatalogChoice.diagnostic;
}

void
launch_prepboot(void)
{
    catalog_choose_by_settings();
    if (CONFIG_PARTIES_DRIVE_B)
        launch_setup_drive_b();
    launch_keep_services();
    if (CONFIG_PARTIES_PVPANIC && stored_state_any())
        reason_setup();

    // A ROM that has taken INT 18h or 19h boots without a word to us.
    struct segoff_s our_18 = FUNC16(entry_18), our_19 = FUNC16(entry_19_official);
    if (LaunchState.chosen_pending) {
        SET_IVT(0x18, our_18);
        SET_IVT(0x19, our_19);
    } else if (GET_IVT(0x18).segoff != our_18.segoff
               || GET_IVT(0x19).segoff != our_19.segoff) {
        parties_seal();
    }
}
