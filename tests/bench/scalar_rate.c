/* Usage: scalar_rate DIM RADIUS SHELLS BANDLIMIT. Prints the seconds per translation of the tests'
 * direct sums. */
#include "tests/unit/direct.h"
#include "tests/unit/support.h"

#include <omp.h>
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc != 5)
        return 2;
    int numbers[4];
    for (int i = 0; i < 4; i++)
        numbers[i] = (int)strtol(argv[i + 1], NULL, 10);
    Pool pool = {0};
    Plan plan = make_plan(&pool, (Setup){.dim = numbers[0],
                                         .model = MODEL_MTD,
                                         .radius = numbers[1],
                                         .shells = numbers[2],
                                         .bandlimit = numbers[3]});
    Patches patch = noise_patches(&pool, numbers[0], 2 * numbers[1] + 1, 1, 0);
    const Anchor *anchor = anchor_new(&pool, &plan.setup);
    DirectStencils stencils = direct_stencils(&pool, &plan.layout->basis);
    double *features = POOL_NEW(&pool, double, plan.layout->basis.feature_count),
           *sums = POOL_NEW(&pool, double, plan.sum_count);
    Box window = {0};
    must(anchor && !pool.failed && window_of(&plan.setup, anchor, &patch, &window));
    double start = omp_get_wtime();
    direct_sums(plan.layout, anchor, &stencils, &patch, window, features, sums);
    double seconds = (omp_get_wtime() - start) / (double)volume_of(window.size);
    pool_free(&pool);
    return printf("%.4g\n", seconds) < 0;
}
