// What every fuzzing target includes.
//
// This file may be distributed under the terms of the GNU LGPLv3 license.
#ifndef __FUZZ_H
#define __FUZZ_H

#include <assert.h> // assert
#include <stdlib.h> // free
#include "beertool/io/disk.h" // struct disk_s

// What is left of the fuzzer's input.
struct input_s {
    const u8 *data;
    size_t size;
};

// A disk of any size, which is zeros but for the pieces that the input gives.
struct sparse_disk_s {
    struct partition_scan_s scan; // first, so that the callbacks find the rest
    struct input_s pieces;
    int seal;           // make the CRC of each GPT header, and each record's sums, right
    u32 reads;
};

// Each target defines this.
void fuzz(struct input_s *input);

// fuzz.c
void *take_bytes(struct input_s *input, size_t size);
u64 take_number(struct input_s *input, size_t size);
u32 take_sector_size(struct input_s *input);
void take_disk(struct input_s *input, struct sparse_disk_s *disk);
struct disk_s image_of(struct context_s *context, struct sparse_disk_s *disk);

#endif // fuzz.h
