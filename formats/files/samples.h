/* Stored numbers to float32. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Orbitpipe needs a little-endian processor"
#endif

typedef struct {
    char kind; /* 'f', 'i' or 'u', as in NumPy */
    int bits;  /* 4 (unsigned, low half first), 8, 16, 32 or 64 */
    bool big_endian;
} SampleType;

#define FLOAT32_SAMPLES ((SampleType){'f', 32, false})

bool sample_type_is_known(SampleType type);
/* An unsigned integer of `size` bytes. */
uint64_t read_unsigned(const unsigned char *bytes, int size, bool big_endian);
void write_unsigned(unsigned char *bytes, int size, uint64_t value);
/* Converts samples first..first+count-1. A value too large for float32 becomes infinite. */
void samples_to_float(SampleType type, const void *samples, size_t first, size_t count,
                      float *values);
