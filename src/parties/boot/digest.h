// The digest of a service's first code.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __PARTIES_DIGEST_H
#define __PARTIES_DIGEST_H

#include "parties/protect/area.h" // struct service_s

// digest.c
int digest_allows(const struct service_s *service, const void *code, u32 bytes
                  , int may_ask);

#endif // digest.h
