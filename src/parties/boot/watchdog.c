// Have a boot that hangs reset, by an i6300esb or by the TCO of an ICH9.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// Neither is ever locked, so the system can stop it or take it over.

#include "hw/pci.h" // pci_config_writeb
#include "hw/pci_regs.h" // PCI_BASE_ADDRESS_0
#include "hw/pcidevice.h" // pci_find_device
#include "output.h" // printf
#include "parties/boot/watchdog.h" // watchdog_arm
#include "parties/format/boot_state.h" // ESB_LOCK_REGISTER
#include "x86.h" // writew

#define ESB_CONFIG_REGISTER 0x60
#define  ESB_ONLY_RESET     3 // no interrupt after the first stage; a clock of 1 kHz
#define ESB_FIRST_STAGE     0x00 // in its memory
#define ESB_SECOND_STAGE    0x04
#define ESB_RELOAD          0x0c
#define  ESB_RELOAD_NOW     (1<<8)
#define  ESB_HAS_FIRED      (1<<9)
#define ESB_HALF_SECOND     512 // a little more, in that clock's units

#define TCO_ROOT_COMPLEX    0xf0 // in the bridge's PCI configuration
#define  TCO_ROOT_ENABLED   1
#define TCO_GENERAL_CONTROL 0x3410 // in that memory
#define  TCO_NO_REBOOT      (1<<5)
#define TCO_RELOAD          0x60
#define TCO_FIRST_STATUS    0x64
#define  TCO_TIMED_OUT      (1<<3)
#define TCO_SECOND_STATUS   0x66
#define  TCO_HAS_FIRED      (1<<1)

// Settled during POST
static u16 EsbBdf, TcoPorts;
static void *EsbMemory, *TcoRoot;

u8 WatchdogIsArmed VARLOW;

// Each write to its memory needs this first.
static void *
esb_unlock(u32 offset)
{
    writew(EsbMemory + ESB_RELOAD, 0x80);
    writew(EsbMemory + ESB_RELOAD, 0x86);
    return EsbMemory + offset;
}

static void
esb_arm(u32 seconds)
{
    pci_config_writew(EsbBdf, ESB_CONFIG_REGISTER, ESB_ONLY_RESET);
    writel(esb_unlock(ESB_FIRST_STAGE), seconds * ESB_HALF_SECOND);
    writel(esb_unlock(ESB_SECOND_STAGE), seconds * ESB_HALF_SECOND);
    writew(esb_unlock(ESB_RELOAD), ESB_RELOAD_NOW | ESB_HAS_FIRED);
    pci_config_writeb(EsbBdf, ESB_LOCK_REGISTER, ESB_ENABLED);
}

static void
tco_run(int run)
{
    u16 control = inw(TcoPorts + TCO_CONTROL) & ~(TCO_HALT | TCO_CONTROL_PULSES);
    outw(control | (run ? 0 : TCO_HALT), TcoPorts + TCO_CONTROL);
}

static void
tco_arm(u32 seconds)
{
    void *general = TcoRoot + TCO_GENERAL_CONTROL;
    outw(TCO_TIMED_OUT, TcoPorts + TCO_FIRST_STATUS);
    outw(TCO_HAS_FIRED, TcoPorts + TCO_SECOND_STATUS);
    outw((inw(TcoPorts + TCO_TIMER) & ~TCO_TIMER_MASK) | tco_ticks(seconds)
         , TcoPorts + TCO_TIMER);
    outw(1, TcoPorts + TCO_RELOAD);
    writel(general, readl(general) & ~TCO_NO_REBOOT);
    tco_run(1);
}

// Reset the machine after no less than that time, or say why not.
void
watchdog_arm(u32 seconds)
{
    u32 most = EsbMemory ? ESB_MOST_SECONDS : TcoPorts ? TCO_MOST_SECONDS : 0;
    if (seconds > most) {
        printf(most ? "PARTIES: the watchdog is not armed, since it counts only to %u s\n"
               : "PARTIES: there is no watchdog; boots are still counted\n", most);
        return;
    }
    if (EsbMemory)
        esb_arm(seconds);
    else
        tco_arm(seconds);
    WatchdogIsArmed = 1;
}

void
watchdog_stop(void)
{
    if (!CONFIG_PARTIES_WATCHDOG || !WatchdogIsArmed)
        return;
    WatchdogIsArmed = 0;
    if (EsbMemory)
        pci_config_writeb(EsbBdf, ESB_LOCK_REGISTER, 0);
    else
        tco_run(0);
}

// During POST, on a machine that has a boot state.  QEMU's TCO outlives a reset.
void
watchdog_setup(void)
{
    struct pci_device *pci = pci_find_device(ESB_VENDOR, ESB_DEVICE);
    if (pci && !(pci_config_readb(pci->bdf, ESB_LOCK_REGISTER) & ESB_LOCKED)) {
        EsbBdf = pci->bdf;
        EsbMemory = pci_enable_membar(pci, PCI_BASE_ADDRESS_0);
    }
    pci = pci_find_device(ESB_VENDOR, TCO_DEVICE);
    u32 root = pci ? pci_config_readl(pci->bdf, TCO_ROOT_COMPLEX) : 0;
    if (!(root & TCO_ROOT_ENABLED))
        return;
    TcoRoot = (void*)(root - TCO_ROOT_ENABLED);
    TcoPorts = pci_config_readw(pci->bdf, TCO_PM_BASE) & TCO_PM_BASE_MASK;
    if (TcoPorts)
        tco_run(0);
}
