// The steps that loading a service has, whatever its kind.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "biosvar.h" // GET_BDA
#include "edd/request/transfer.h" // edd_read
#include "parties/boot/digest.h" // digest_allows
#include "parties/boot/load.h" // struct load_s
#include "tcgbios.h" // tpm_add_ipl

int
load_read(struct drive_s *drive, u64 lba, u32 count, void *buffer)
{
    int status = edd_read(drive, lba, count, buffer);
    return status ? load_refuse("could not read the service (status %02xh)", status) : 0;
}

// May so many sectors, of at 'most', be loaded at that address?
int
load_check_memory(u32 address, u32 sectors, u32 sector_size, u64 most)
{
    struct beer_entry_s entry = {
        .size = most, .load_sectors = sectors, .load_address = address };
    u32 memory_end = MIN(GET_BDA(mem_size_kb) * 1024, get_ebda_seg() * 16);
    enum beer_fault fault = beer_check_load(&entry, sector_size, memory_end);
    return fault ? load_refuse("%s", beer_fault_text(fault)) : 0;
}

void
load_measure(const char *action, const void *code, u32 bytes)
{
    if (CONFIG_PARTIES_TPM && bytes)
        tpm_add_ipl(action, code, bytes);
}

// The first code to run is in memory.  Return 0 if it may.
int
load_admit(const struct load_s *load, const void *code, u32 bytes)
{
    if (CONFIG_PARTIES_DIGEST && !digest_allows(load->service, code, bytes
                                                , !load->reason))
        return -1;
    load_measure("Booting PARTIES service", code, bytes);
    return 0;
}

void
load_make_slice(struct edd_slice_s *slice, const struct service_s *service)
{
    const struct beer_entry_s *entry = &service->entry;
    edd_slice_init(slice, &service->disk->area, entry->start, entry->size
                   , !!(entry->flags & BEER_ENTRY_READONLY));
}
