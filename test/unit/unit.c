// Run the case that the command line names.  UNIT_SEED varies the random ones.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.

#include <stdio.h> // fprintf
#include <stdlib.h> // mrand48
#include "unit.h" // TEST

static struct CMUnitTest Cases[256];
static size_t CaseCount;

void
unit_register(const char *name, CMUnitTestFunction function)
{
    if (CaseCount == ARRAY_SIZE(Cases))
        abort();
    Cases[CaseCount++] = (struct CMUnitTest){ .name = name
                                              , .test_func = function };
}

u64
random_u64(void)
{
    u64 high = (u32)mrand48();
    return high << 32 | (u32)mrand48();
}

u64
random_below(u64 limit)
{
    return random_u64() % limit;
}

// A number that is likely to sit at a boundary: 'near', 0, 2^32 or 2^64.
u64
random_edge(u64 near)
{
    const u64 bases[] = { near, near, near, 0, 1ULL << 32, random_u64() };
    u64 base = bases[random_below(ARRAY_SIZE(bases))];
    return base + random_below(9) - 4;
}

void
random_fill(void *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((u8*)data)[i] = mrand48() >> 16;
}

// Store a little-endian field at the offset that a standard gives it.
void
put_le(void *data, size_t offset, size_t size, u64 value)
{
    for (size_t i = 0; i < size; i++)
        ((u8*)data)[offset + i] = value >> (8 * i);
}

// Run another program, which must succeed.
void
shell(const char *format, ...)
{
    char command[1024];
    va_list args;
    va_start(args, format);
    int size = vsnprintf(command, sizeof(command), format, args);
    va_end(args);
    assert_in_range(size, 1, sizeof(command) - 1);
    if (system(command))
        fail_msg("this failed: %s", command);
}

int
main(int argc, char **argv)
{
    const char *seed = getenv("UNIT_SEED");
    srand48(seed ? atol(seed) : 1);
    for (size_t i = 0; argc == 2 && i < CaseCount; i++)
        if (!strcmp(argv[1], Cases[i].name)) {
            const struct CMUnitTest chosen[] = { Cases[i] };
            return cmocka_run_group_tests(chosen, NULL, NULL);
        }
    fprintf(stderr, "usage: %s CASE\n", argv[0]);
    return 2;
}
