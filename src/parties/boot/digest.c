// Check a service's first code against the digest that was stored with it.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include "parties/boot/digest.h" // digest_allows
#include "parties/boot/question.h" // question_start_anyway
#include "sha.h" // sha256

// Say what is wrong, or return NULL.  A service that has no row has no digest.
static const char *
digest_doubt(const struct service_s *service, const void *code, u32 bytes)
{
    const struct details_row_s *row = service->details;
    if (service->details_fault)
        return (service->details_fault == DETAILS_NEWER
                ? "cannot be checked: its digest is in a newer format"
                : "cannot be checked: its digest is damaged");
    if (!row)
        return NULL;
    u8 digest[DETAILS_DIGEST_SIZE];
    sha256(code, MIN(bytes, row->code_bytes), digest);
    return (memcmp(digest, row->code_digest, sizeof(digest))
            ? "does not match its digest" : NULL);
}

// May the code that has been loaded run?
int
digest_allows(const struct service_s *service, const void *code, u32 bytes, int may_ask)
{
    const char *doubt = digest_doubt(service, code, bytes);
    if (!doubt)
        return 1;
    printf("Service %s %s.\n", service->name, doubt);
    // Such a floppy has always been free to rewrite itself.
    if (!service->in_partition && service->entry.load_sectors
        && !(service->entry.flags & BEER_ENTRY_READONLY))
        return 1;
    if (!may_ask)
        return 0;
    printf("It may have been overwritten; 'beertool verify' tells more.\n");
    return question_start_anyway();
}
