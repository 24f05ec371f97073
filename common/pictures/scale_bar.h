/* The length of a scale bar. */
#pragma once
#include <math.h>

/* The largest of 1, 2 or 5 times a power of ten that is at most half of the picture's width. */
static inline double scale_bar_length(double width) {
    double power = pow(10, floor(log10(width / 2))), digit = width / 2 / power;
    return power * (digit >= 5 ? 5 : digit >= 2 ? 2 : 1);
}
