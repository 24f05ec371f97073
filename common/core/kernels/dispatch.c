#include "common/core/kernels/kernels.h"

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
