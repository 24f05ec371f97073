#include "common/sums/statistic.h"

extern const StatisticOperations harmonic_statistic, point_statistic, lag_statistic,
    aligned_statistic;

const StatisticOperations *statistic_of(const Setup *setup) {
    static const StatisticOperations *const table[] = {
        [STATISTIC_HARMONICS] = &harmonic_statistic,
        [STATISTIC_POINTS] = &point_statistic,
        [STATISTIC_LAGS] = &lag_statistic,
        [STATISTIC_ALIGNED] = &aligned_statistic,
    };
    return table[setup->statistic];
}
