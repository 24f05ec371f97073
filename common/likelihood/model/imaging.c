#include "common/likelihood/model/imaging.h"

Mixture mixture_of_averages(const Average *averages, int count) {
    Mixture mixture = {.count = count, .junk = averages->priors.junk};
    for (int index = 0; index < count; index++)
        mixture.shares[index] = averages[index].share;
    mixture_normalise(&mixture);
    return mixture;
}
