#include "common/kernels/kernels.h"

#include <stdlib.h>
#include <string.h>

extern const Kernels kernels_portable, kernels_avx2, kernels_avx512;

const Kernels *kernels_available(int index) {
    const Kernels *usable[3];
    int count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        usable[count++] = &kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[count++] = &kernels_avx2;
#endif
    usable[count++] = &kernels_portable;
    return index < count ? usable[index] : NULL;
}

const Kernels *kernels_choose(void) {
    const char *wanted = getenv("ORBITPIPE_KERNEL");
    for (int i = 0; kernels_available(i); i++)
        if (!wanted || !*wanted || strcmp(wanted, kernels_available(i)->name) == 0)
            return kernels_available(i);
    failure_set("ORBITPIPE_KERNEL is '%s', but the best kernel for this processor is %s and the "
                "plainest is portable",
                wanted, kernels_available(0)->name);
    return NULL;
}

size_t kernels_tally_size(const Basis *basis) {
    /* Five rows of a matrix or two of a ring's bispectrum, and a few vectors left over. */
    return (5 * (size_t)basis->shells + 4 * (size_t)basis->top_degree + 32) / STRIP_RUNS + 1;
}

size_t kernels_scratch_size(const Basis *basis) {
    int widest = max_int(basis_width(basis, basis->top_degree), 2 * MAX_LOWEST_DEGREE + 1);
    int folded = 2 * MAX_PARITIES * PANEL_FAMILIES;
    int ring = 2 * (basis->top_degree + 16);
    int triple = 2 * basis->shells * widest + widest * widest;
    return 3 * kernels_tally_size(basis) +
           (size_t)max_int(folded, BLOCK_STRIPS * max_int(ring, triple));
}
