#include "common/core/batches/extremes.h"

/* Over the plateau. Normal noise reaches about 1.5, and a hard edge 1. */
#define HOT_PIXEL 3.5
/* Over the mean of the others. A contrast that varies by 20% reaches about 3. */
#define LOUD_ITEM 5.0
enum { LEAST_ITEMS = 3, LANES = 16 };

static inline float larger(float a, float b) {
    return a > b ? a : b;
}

static Extremes measure_item(const float *pixels, size_t count) {
    float highest[LANES] = {0}, plateau[LANES] = {0};
    Extremes found = {0};
    for (size_t first = 0; first + LANES < count; first += LANES)
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            float size = fabsf(pixels[first + lane]), next = fabsf(pixels[first + lane + 1]);
            highest[lane] = larger(highest[lane], size);
            plateau[lane] = larger(plateau[lane], size < next ? size : next);
        }
    for (int lane = 0; lane < LANES; lane++) {
        found.highest = larger(
            (float)found.highest,
            larger(highest[lane], (size_t)lane < count ? fabsf(pixels[count - 1 - lane]) : 0));
        found.plateau = larger((float)found.plateau, plateau[lane]);
    }
    return found;
}

void extremes_measure(Extremes *extremes, const Patches *patches, bool are_fields) {
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        Extremes found = measure_item(patch.values, volume_of(patch.size));
        found.highest_item = found.loudest_item = patch.item;
        if (!patch.overlap)
            found.loudness = found.loudest = are_fields
                                                 ? square(found.plateau)
                                                 : mean_square(patch.values, volume_of(patch.size));
        found.items = found.loudness > 0;
        extremes_add(extremes, &found);
    }
}

void extremes_add(Extremes *total, const Extremes *more) {
    *total = (Extremes){fmax(total->highest, more->highest),
                        fmax(total->plateau, more->plateau),
                        total->items + more->items,
                        total->loudness + more->loudness,
                        fmax(total->loudest, more->loudest),
                        (more->highest > total->highest ? more : total)->highest_item,
                        (more->loudest > total->loudest ? more : total)->loudest_item};
}

bool extremes_check(const Extremes *extremes) {
    if (extremes->plateau > 0 && extremes->highest > HOT_PIXEL * extremes->plateau)
        return FAIL(
            "there are hot pixels, which outweigh the rest: one in item %lld reaches %.3g, while "
            "no two neighbours pass %.3g; put whiten-obs first, or use recover-signal",
            (long long)extremes->highest_item, extremes->highest, extremes->plateau);
    double others = (extremes->loudness - extremes->loudest) / fmax(1, extremes->items - 1);
    if (extremes->items >= LEAST_ITEMS && extremes->loudest > LOUD_ITEM * others)
        return FAIL("item %lld is an outlier, which outweighs the rest: its values are %.3g times "
                    "those of the others; put whiten-obs first, or use recover-signal",
                    (long long)extremes->loudest_item, sqrt(extremes->loudest / others));
    return true;
}
