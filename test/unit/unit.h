// What every unit test includes: cmocka's assertions, TEST() and random numbers.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __UNIT_H
#define __UNIT_H

#include <setjmp.h> // cmocka.h needs these four
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <cmocka.h> // assert_int_equal
#include "edd/format/portable.h" // u64

// Define a case.  It runs in a process and an empty directory of its own.
#define TEST(name)                                                      \
    static void name(void **state);                                     \
    static void __attribute__((constructor)) register_##name(void)      \
    {                                                                   \
        unit_register(#name, name);                                     \
    }                                                                   \
    static void name(void **state __attribute__((unused)))

// unit.c
void unit_register(const char *name, CMUnitTestFunction function);
u64 random_u64(void);
u64 random_below(u64 limit);
u64 random_edge(u64 near);
void random_fill(void *data, size_t size);
void put_le(void *data, size_t offset, size_t size, u64 value);
void shell(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif // unit.h
