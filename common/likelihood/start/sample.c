#include "common/likelihood/start/sample.h"

#include "common/data/identity.h"
#include "common/likelihood/start/tuning.h"

#include <stdlib.h>

bool sample_init(Sample *sample, const Setup *setup, const Kernels *kernels,
                 const Symmetry *symmetry, uint64_t seed) {
    *sample = (Sample){.setup = setup, .seed = seed};
    const Lattice *lattice = &sample->lattice;
    sample->members = POOL_NEW(&sample->pool, Member, MOST_SAMPLED);
    if (!lattice_make(&sample->lattice, &sample->pool, setup->radius, kernels))
        return false;
    sample->band =
        min_int(most_rings(lattice),
                lattice_band(lattice, LAST_PERIOD / pow(symmetry->order, SYMMETRY_POWER)));
    return rings_make(&sample->rings, &sample->pool, lattice, sample->band) &&
           cutter_init(&sample->cutter, setup, lattice, &sample->rings);
}

static bool offer(Sample *sample, const Patches *patch) {
    double uniform[4];
    draw_uniform((Draw){sample->seed, DRAW_SAMPLE, (int64_t)item_identity(patch), 0}, uniform);
    uint64_t key = (uint64_t)(uniform[0] * 0x1p52);
    bool is_full = sample->count == MOST_SAMPLED;
    if ((is_full && key >= sample->members[sample->highest].key) || patch_is_blank(patch))
        return true;
    Member *member = &sample->members[is_full ? sample->highest : sample->count++];
    if ((!is_full && !particle_init(&member->particle, &sample->pool, &sample->lattice,
                                    sample->band, &sample->rings)) ||
        !cutter_filter(&sample->cutter, patch))
        return false;
    member->key = key;
    member->score = patch_facts(patch)->score;
    cutter_cut(&sample->cutter, patch, (int[2]){0}, &member->particle);
    for (int i = 0; i < sample->count && sample->count == MOST_SAMPLED; i++)
        if (sample->members[i].key > sample->members[sample->highest].key)
            sample->highest = i;
    return true;
}

bool sample_add(Sample *sample, const Patches *patches) {
    for (int64_t index = 0; index < patches->span.count && !patches->are_repeats; index++) {
        Patches patch = patches_slice(patches, index, 1);
        if (!offer(sample, &patch))
            return false;
    }
    return true;
}

static int compare_members(const void *a, const void *b) {
    uint64_t left = ((const Member *)a)->key, right = ((const Member *)b)->key;
    return (left > right) - (left < right);
}

static int compare_scores(const void *a, const void *b) {
    double gap = ((const Member *)b)->score - ((const Member *)a)->score;
    return gap != 0 ? (gap > 0) - (gap < 0) : compare_members(a, b);
}

/* The depth of a micrograph's Thon rings tells how much its copies show of their poses. A copy with
 * no score makes all count alike. */
static void keep_the_best(Sample *sample) {
    Member *members = sample->members;
    qsort(members, (size_t)sample->count, sizeof *members, compare_scores);
    int kept = max_int(ENOUGH_OF_THE_BEST, (int)(BEST_SHARE * sample->count));
    if (kept >= sample->count || members[sample->count - 1].score == 0)
        return;
    for (double good = AS_GOOD * members[kept / 2].score;
         kept < sample->count && members[kept].score >= good;)
        kept++;
    sample->passed_over = sample->count - kept;
    sample->count = kept;
}

static int held_out_of(int count) {
    return max_int(LEAST_HELD_OUT, min_int(MOST_HELD_OUT, count / HELD_OUT_DIVISOR));
}

bool sample_close(Sample *sample) {
    Member *members = sample->members;
    keep_the_best(sample);
    qsort(members, (size_t)sample->count, sizeof *members, compare_members);
    int kept = 0;
    for (int i = 0; i < sample->count; i++)
        if (kept == 0 || members[i].key != members[kept - 1].key)
            members[kept++] = members[i];
    sample->count = kept;
    sample->held_out = held_out_of(kept);
    return kept >= LEAST_SAMPLED || FAIL("%d particles are too few to make a map from nothing; at "
                                         "least %d are needed, and thousands when they are faint",
                                         kept, LEAST_SAMPLED);
}

bool sample_part(const Sample *sample, const int *members, int count, Pool *pool, Sample *part) {
    *part = *sample;
    part->count = count;
    part->held_out = held_out_of(count);
    part->members = POOL_NEW(pool, Member, count);
    for (int i = 0; i < count && part->members; i++)
        part->members[i] = sample->members[members[i]];
    return part->members != NULL;
}

void sample_free(Sample *sample) {
    cutter_free(&sample->cutter);
    pool_free(&sample->pool);
}
