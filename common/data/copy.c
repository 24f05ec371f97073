#include "common/data/copy.h"

bool copies_add(Copies *copies, const Copy *copy) {
    if (!buffer_reserve(&copies->list, (size_t)copies->count + 1, sizeof(Copy)))
        return false;
    ((Copy *)copies->list.data)[copies->count++] = *copy;
    return true;
}
