// Tell why the boot state starts a service: on the console, on the disk, and to the host.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "hw/pci_regs.h" // PCI_BASE_ADDRESS_0
#include "hw/pcidevice.h" // pci_find_device
#include "parties/boot/reason.h" // reason_tell
#include "parties/boot/stored_state.h" // stored_state_write
#include "romfile.h" // romfile_loadint
#include "util.h" // msleep
#include "x86.h" // outb

#define PVPANIC_VENDOR          0x1b36
#define PVPANIC_DEVICE          0x0011
#define PVPANIC_CRASH_LOADED    (1<<1) // bit 0 would end QEMU

#define REASON_TICK_MS          60

// Settled during POST
static u16 ReasonPort;
static u8 *ReasonRegister;

// During POST, find a pvpanic device that offers the event.
void
reason_setup(void)
{
    u16 port = romfile_loadint("etc/pvpanic-port", 0);
    struct pci_device *pci = pci_find_device(PVPANIC_VENDOR, PVPANIC_DEVICE);
    u8 *reg = pci ? pci_enable_membar(pci, PCI_BASE_ADDRESS_0) : NULL;
    if (port && (inb(port) & PVPANIC_CRASH_LOADED))
        ReasonPort = port;
    else if (reg && (readb(reg) & PVPANIC_CRASH_LOADED))
        ReasonRegister = reg;
}

// The service has been loaded, and is about to run.  A host that gets the event may look
// at the disk at once.
void
reason_tell(const struct catalog_choice_s *choice)
{
    struct stored_state_s stored;
    if (!stored_state_read(&stored, choice->state_disk)) {
        const char *name = choice->service->name;
        memset(stored.state.last_service, 0, sizeof(stored.state.last_service));
        memcpy(stored.state.last_service, name, strlen(name));
        stored.state.last_reason = choice->reason;
        stored_state_write(&stored);
    }
    printf("PARTIES: starting \"%s\", reason: %s\n", choice->service->name
           , boot_reason_name(choice->reason));
    // The serial console sends the end of a line only at the clock's next tick.
    msleep(REASON_TICK_MS);
    if (!CONFIG_PARTIES_PVPANIC || choice->reason == REASON_REQUESTED)
        return;
    if (ReasonPort)
        outb(PVPANIC_CRASH_LOADED, ReasonPort);
    if (ReasonRegister)
        writeb(ReasonRegister, PVPANIC_CRASH_LOADED);
}
