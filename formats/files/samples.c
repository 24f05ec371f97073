#include "formats/files/samples.h"

#include <float.h>
#include <math.h>
#include <string.h>

bool sample_type_is_known(SampleType type) {
    bool wide = type.bits == 16 || type.bits == 32 || type.bits == 64;
    return type.kind == 'f' ? wide
                            : (type.kind == 'i' || type.kind == 'u') && (wide || type.bits == 8);
}

uint64_t read_unsigned(const unsigned char *bytes, int size, bool big_endian) {
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | bytes[big_endian ? i : size - 1 - i];
    return value;
}

void write_unsigned(unsigned char *bytes, int size, uint64_t value) {
    for (int i = 0; i < size; i++)
        bytes[i] = (unsigned char)(value >> 8 * i);
}

static float from_half(unsigned bits) {
    int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    float size = exponent == 31 ? INFINITY
                 : exponent     ? ldexpf((float)(1024 + fraction), exponent - 25)
                                : ldexpf((float)fraction, -24);
    return bits >> 15 ? -size : size;
}

static float from_bits(SampleType type, uint64_t bits) {
    if (type.kind == 'u')
        return (float)bits;
    if (type.kind == 'i') {
        uint64_t sign = (uint64_t)1 << (type.bits - 1);
        return (float)(int64_t)((bits ^ sign) - sign);
    }
    if (type.bits == 16)
        return from_half((unsigned)bits);
    float narrow;
    double wide;
    memcpy(&narrow, &bits, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return type.bits == 32 ? narrow : fabs(wide) <= FLT_MAX ? (float)wide : INFINITY;
}

void samples_to_float(SampleType type, const void *samples, size_t first, size_t count,
                      float *values) {
    const unsigned char *bytes = samples;
    int size = type.bits / 8;
    for (size_t i = first; i < first + count; i++)
        *values++ = size ? from_bits(type, read_unsigned(bytes + i * size, size, type.big_endian))
                         : (float)(bytes[i / 2] >> 4 * (i % 2) & 15);
}
