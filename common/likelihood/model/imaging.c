#include "common/likelihood/model/imaging.h"

bool copies_add(Copies *copies, const Copy *copy) {
    if (!buffer_reserve(&copies->list, (size_t)copies->count + 1, sizeof(Copy)))
        return false;
    ((Copy *)copies->list.data)[copies->count++] = *copy;
    return true;
}

Mixture mixture_of_averages(const Average *averages, int count) {
    Mixture mixture = {.count = count, .junk = averages->parameters.mixture.junk};
    for (int index = 0; index < count; index++)
        mixture.shares[index] = averages[index].share;
    mixture_normalise(&mixture);
    return mixture;
}
