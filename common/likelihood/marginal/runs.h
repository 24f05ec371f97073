/* A reusable, aligned array of runs. A zeroed one is empty. */
#pragma once
#include "common/core/base/pool.h"
#include "common/likelihood/kernels/pose_kernels.h"

typedef struct {
    Run *at;
    size_t room;
    Pool pool;
} Runs;

/* Its content is lost when it grows. */
static inline MUST_CHECK bool runs_reserve(Runs *runs, size_t count) {
    if (runs->at && count <= runs->room)
        return true;
    pool_free(&runs->pool);
    runs->room = count;
    return (runs->at = POOL_NEW(&runs->pool, Run, count + 1)) != NULL;
}

static inline void run_add_scaled(Run *restrict total, float scale, const Run *restrict more) {
    for (int lane = 0; lane < RUN; lane++)
        total->lane[lane] += scale * more->lane[lane];
}

static inline float run_sum(const Run *run) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int lane = 0; lane < RUN; lane++)
        sum += run->lane[lane];
    return sum;
}
