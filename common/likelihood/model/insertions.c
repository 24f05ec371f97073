#include "common/likelihood/model/insertions.h"

#include <string.h>

/* Threads take zones of this many shells. Two zones with one between them share no point of a cube.
 */
enum { ZONE_SHELLS = 5 };

typedef struct {
    int reference, first, count; /* in whole runs */
    size_t place;
    Pose pose;
} Insertion;

static Matched data_of(const Insertions *list, const Insertion *insertion, int from) {
    float *values = (float *)list->values.data + insertion->place + (from - insertion->first);
    return (Matched){values, values + insertion->count, values + (ptrdiff_t)2 * insertion->count};
}

Matched insertions_add(Insertions *list, int reference, const Pose *pose, int first, int end) {
    int start = first / RUN * RUN, count = whole_runs(end) - start;
    /* Index 0 of its arrays must lie within the buffer too. */
    Insertion insertion = {reference, start, count,
                           list->floats > (size_t)start ? list->floats : (size_t)start, *pose};
    if (!buffer_reserve(&list->heads, list->count + 1, sizeof insertion) ||
        !buffer_reserve(&list->values, insertion.place + 3 * (size_t)count, sizeof(float)))
        return (Matched){0};
    ((Insertion *)list->heads.data)[list->count++] = insertion;
    list->floats = insertion.place + 3 * (size_t)count;
    float *part = data_of(list, &insertion, start).re;
    for (int k = 0; k < 3; k++, part += count) {
        memset(part, 0, RUN * sizeof *part);
        memset(part + count - RUN, 0, RUN * sizeof *part);
    }
    return data_of(list, &insertion, 0);
}

static int zone_start(const Lattice *lattice, int zone) {
    return whole_runs(shell_start(lattice, min_int(MAX_BAND, zone * ZONE_SHELLS)));
}

static void insert_zone(const Lattice *lattice, const Insertions *list, int reference, int zone,
                        const HalfCube *sums) {
    const Symmetry *symmetry = &lattice->symmetry;
    const Insertion *heads = list->heads.data;
    for (size_t i = 0; i < list->count; i++) {
        int first = max_int(heads[i].first, zone_start(lattice, zone)),
            end = min_int(heads[i].first + heads[i].count, zone_start(lattice, zone + 1));
        for (int coset = 0;
             coset < symmetry->coset_count && heads[i].reference == reference && first < end;
             coset++) {
            Pose pose = heads[i].pose;
            Rotation back = rotation_inverse(&symmetry->cosets[coset]);
            pose.rotation = rotation_product(&pose.rotation, &back);
            lattice->kernels->insert(sums, &pose, frequencies_between(lattice, first, end),
                                     data_of(list, &heads[i], first));
        }
    }
}

void insertions_apply(const Lattice *lattice, Insertions *lists, int list_count,
                      const HalfCube *sums, int references, int threads) {
    int pairs = lattice->top_band / (2 * ZONE_SHELLS) + 1;
    for (int parity = 0; parity < 2; parity++) {
#pragma omp parallel for schedule(dynamic) num_threads(threads)
        for (int task = pairs * references - 1; task >= 0; task--)
            for (int i = 0; i < list_count; i++)
                insert_zone(lattice, &lists[i], task % references, 2 * (task / references) + parity,
                            &sums[task % references]);
    }
    for (int i = 0; i < list_count; i++)
        lists[i].count = lists[i].floats = 0;
}

void insertions_free(Insertions *list) {
    buffer_free(&list->heads);
    buffer_free(&list->values);
}
