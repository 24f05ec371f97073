#include "common/likelihood/marginal/cut.h"

ByShell cut_weights(const Lattice *lattice, const Cut *cut, int band) {
    ByShell mean = {0};
    for (int shell = 0; shell <= min_int(band, cut->band); shell++) {
        int first = shell_start(lattice, shell), end = lattice->ends[shell];
        float total = 0;
#pragma omp simd reduction(+ : total)
        for (int i = first; i < end; i++)
            total += cut->data.weight[i];
        mean.at[shell] = total / (float)max_int(1, end - first);
    }
    return mean;
}
