// beertool set, for one service.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __BEERTOOL_SET_SERVICE_H
#define __BEERTOOL_SET_SERVICE_H

#include "beertool/homes/homes.h" // struct homes_s

// set_service.c
void set_service(struct homes_s *homes, const struct options_s *options);

#endif // set_service.h
