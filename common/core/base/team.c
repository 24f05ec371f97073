#include "common/core/base/team.h"

#include <omp.h>

/* One sweep over fewer points takes little longer than the threads need to wake. */
enum { LEAST_SHARED_POINTS = 1 << 17 };

static int team_size = 1;

void team_set_size(int threads) {
    team_size = threads;
}

int team_idle(void) {
    return omp_get_level() == 0 ? team_size : 1;
}

/* OpenMP ends the threads that a smaller team leaves over, so it is all of them or one. */
int team_for(size_t points) {
    return points >= LEAST_SHARED_POINTS ? team_idle() : 1;
}
