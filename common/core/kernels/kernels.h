/* The hot loops of matching and filtering. variant/ is compiled once per instruction set. */
#pragma once
#include "common/core/geometry/ball.h"
#include "common/core/geometry/rotation.h"

#include <complex.h>

enum {
    RUN = 16, /* lanes that are neighbours in memory */
    STRIP_RUNS = 4,
    STRIP = RUN * STRIP_RUNS,

};

/* One quantity at STRIP translations or rotations. */
typedef struct Strip {
    _Alignas(64) float lane[STRIP];
} Strip;

/* A grid has at least LEAST_FOURIER_SIDE rows, each as long, and no side with a prime factor above
 * MAX_RADIX. */
enum { LEAST_FOURIER_SIDE = 32, MAX_RADIX = 97 };

typedef struct {
    int size[3];
    const float complex *roots[3]; /* exp(-2 pi i k / size) */
    int threads;                   /* at most */
    size_t work_floats;            /* 4 (longest side + 2) runs */
    float *work;                   /* aligned, with so many for each thread */
} FourierPlan;

typedef enum { SET_PORTABLE, SET_AVX2, SET_AVX512 } InstructionSet;

typedef struct Kernels {
    const char *name;
    InstructionSet set;
    /* A spline at the ball's points, padding too, moved by the pose. They must stay two pixels
     * inside it. */
    void (*sample)(const Grid *spline, const Pose *pose, const Ball *ball, float *values);
    /* Like `sample`, but trilinear: for volumes that are smooth over a few pixels. */
    void (*sample_linearly)(const Grid *volume, const Pose *pose, const Ball *ball, float *values);
    /* As FFTW's r2c or, overwriting the spectrum, its c2r. */
    void (*fourier)(const FourierPlan *plan, float *values, float complex *spectrum, bool inverse);
} Kernels;

/* Defines name(kernels), which gives another table's variant for the same instruction set. */
#ifdef __x86_64__
#define DEFINE_KERNEL_CHOICE(Table, name)                                                          \
    extern const Table name##_portable, name##_avx2, name##_avx512;                                \
    const Table *name(const Kernels *kernels) {                                                    \
        return kernels->set == SET_AVX512 ? &name##_avx512                                         \
               : kernels->set == SET_AVX2 ? &name##_avx2                                           \
                                          : &name##_portable;                                      \
    }
#else
#define DEFINE_KERNEL_CHOICE(Table, name)                                                          \
    extern const Table name##_portable;                                                            \
    const Table *name(const Kernels *kernels) {                                                    \
        (void)kernels;                                                                             \
        return &name##_portable;                                                                   \
    }
#endif

/* The variants that this processor runs, fastest first; NULL past the last. */
const Kernels *kernels_available(int index);
/* The one named by ORBITPIPE_KERNEL, or the fastest. NULL if this processor cannot run it. */
const Kernels *kernels_choose(void);
