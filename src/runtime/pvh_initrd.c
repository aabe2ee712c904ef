// Keep the firmware's memory out of the way of an initrd that QEMU has placed.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

// For "-kernel ELF -initrd FILE", QEMU's option ROM copies FILE to 160 KiB below the top of
// RAM, whatever the memory map says.  The run-time code and the ACPI tables together need
// more than that, so both go below the initrd.

#include "config.h" // CONFIG_QEMU
#include "e820map.h" // e820_add
#include "fw/paravirt.h" // PORT_QEMU_CFG_CTL
#include "runtime/runtime.h" // runtime_prepboot
#include "x86.h" // outw

#define PVH_CFG_INITRD_ADDRESS  0x0a
#define PVH_CFG_KERNEL_ENTRY    0x10 // 0 for a bzImage, whose loader asks the BIOS

static u32 PvhInitrdStart, PvhInitrdBytes;

static u32
pvh_initrd_ask(u16 key)
{
    u32 value;
    outw(key, PORT_QEMU_CFG_CTL);
    insb(PORT_QEMU_CFG_DATA, (u8*)&value, sizeof(value));
    return value;
}

// Take all from the initrd to the top of RAM out of POST's reach.
void
pvh_initrd_withhold(void)
{
    if (!CONFIG_QEMU || !qemu_cfg_enabled() || !pvh_initrd_ask(PVH_CFG_KERNEL_ENTRY))
        return;
    // With no initrd this is 0, and for a multiboot kernel it is in low memory.
    u32 start = pvh_initrd_ask(PVH_CFG_INITRD_ADDRESS);
    if (start < BUILD_BIOS_ADDR + BUILD_BIOS_SIZE || start >= RamSize)
        return;
    PvhInitrdStart = start;
    PvhInitrdBytes = RamSize - start;
    e820_add(PvhInitrdStart, PvhInitrdBytes, E820_RESERVED);
}

// The size for INT 15h's older functions is settled, and ends below the firmware's memory.
void
runtime_prepboot(void)
{
    if (PvhInitrdBytes)
        e820_add(PvhInitrdStart, PvhInitrdBytes, E820_RAM);
}
