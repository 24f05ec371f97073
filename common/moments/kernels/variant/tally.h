/* Adds vectors of per-lane partial sums to consecutive double entries. Summing the lanes of LANES
 * vectors together takes three instructions per entry. */
#pragma once
#include "common/moments/kernels/variant/strips.h"

typedef struct {
    Vector *pending; /* the next vectors go to pending + count */
    int count;
    double *entry; /* of pending[0] */
    double unit;
} Tally;

/* Lane i of the result is the sum of the lanes of vectors[i]. */
INLINE Vector lane_sums(const Vector *vectors) {
    Vector level[LANES];
    UNROLLED
    for (int i = 0; i < LANES; i++)
        level[i] = vectors[i];
    UNROLLED
    for (int count = LANES / 2; count > 0; count /= 2) {
        UNROLLED
        for (ptrdiff_t i = 0; i < count; i++)
            level[i] = __builtin_shufflevector(level[2 * i], level[2 * i + 1], EVEN_LANES) +
                       __builtin_shufflevector(level[2 * i], level[2 * i + 1], ODD_LANES);
    }
    return level[0];
}

/* Takes in `added` vectors that were written after the pending ones. */
static inline void tally_take(Tally *tally, int added) {
    int total = tally->count + added, done = 0;
    double unit = tally->unit;
    for (; done + LANES <= total; done += LANES) {
        Vector sums = lane_sums(tally->pending + done);
        double *entry = tally->entry + done;
#pragma omp simd
        for (int i = 0; i < LANES; i++)
            entry[i] += unit * sums[i];
    }
    tally->entry += done;
    tally->count = total - done;
    for (int i = 0; i < tally->count && done; i++)
        tally->pending[i] = tally->pending[done + i];
}

static inline void tally_finish(Tally *tally) {
    for (int i = 0; i < tally->count; i++)
        for (int lane = 0; lane < LANES; lane++)
            tally->entry[i] += tally->unit * tally->pending[i][lane];
    tally->entry += tally->count;
    tally->count = 0;
}
