#include "common/moments/kernels/moment_kernels.h"

DEFINE_KERNEL_CHOICE(MomentKernels, moment_kernels)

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
