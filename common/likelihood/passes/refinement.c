#include "common/likelihood/passes/refinement.h"

#include "common/likelihood/slices/energy.h"
#include "common/likelihood/slices/imaging.h"

#define XXH_INLINE_ALL
#include <omp.h>
#include <xxhash.h>

static bool count_items(Refinement *refinement) {
    const Source *source = &refinement->source;
    Patches patches = {.span.count = 1};
    if (refinement->items > 0)
        return true;
    if (!source->rewind(source->context))
        return false;
    while (patches.span.count) {
        if (!source->next(source->context, &patches))
            return false;
        refinement->items += patches.span.count;
    }
    return refinement->items > 0 || FAIL("the stream holds no observations, or only repeats");
}

/* A random part, since a table may be sorted by half or by defocus. It grows with `most`. */
static bool is_among(const Refinement *refinement, const Patches *patch, int64_t most) {
    double uniform[4];
    draw_uniform((Draw){.purpose = DRAW_SAMPLE, .item = (int64_t)item_identity(patch), .place = 1},
                 uniform);
    return uniform[0] * (double)refinement->items < (double)most;
}

/* Sums about `most` items, or all. */
static bool expect(Refinement *refinement, int64_t most, bool searches, AlignedSums *tallies) {
    const Source *source = &refinement->source;
    aligned_sums_clear(tallies);
    if (!count_items(refinement) || !source->rewind(source->context))
        return false;
    bool needs_evidence = searches && refinement->state.evidence < AMPLE_EVIDENCE;
    int64_t place = 0;
    for (Patches patches = {.span.count = 1}; patches.span.count;) {
        if (!source->next(source->context, &patches))
            return false;
        for (int64_t i = 0; i < patches.span.count; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            Request request = {.searches = searches,
                               .validates =
                                   needs_evidence && is_among(refinement, &patch, VALIDATED_COPIES),
                               .round = (uint64_t)refinement->state.passes + 1,
                               .place = place++};
            if (is_among(refinement, &patch, most) &&
                !aligner_add(refinement->aligner, &patch, request))
                return false;
        }
    }
    return aligner_collect(refinement->aligner, tallies);
}

static int band_after(const SliceStage *stage, int shell) {
    return min_int(stage->most_band, (int)(BAND_LEAD * shell) + 3);
}

bool refinement_start_from_maps(Refinement *refinement, const Average *starts, bool to_scale) {
    SliceStage *stage = aligner_stage(refinement->aligner);
    const Lattice *lattice = &stage->lattice;
    int outline = lattice_band(lattice, stage->setup->outline / lattice->radius),
        band = min_int(lattice->top_band, outline + 1);
    ByShell low_pass = low_pass_at(outline);
    Pool pool = {0};
    AlignedSums *tallies = aligned_tallies_new(&pool, stage->setup);
    bool ok = tallies && expect(refinement, MEASURED_COPIES, false, tallies) &&
              stage_new_maps(stage, 1, band);
    pool_free(&pool);
    stage->precision = residuals_precision(&stage->residuals);
    stage->prior = first_pose_prior(stage->setup);
    ByShell weight = residuals_weight(&stage->residuals);
    stage->mixture = mixture_of_averages(starts, class_count(stage->setup));
    for (int reference = 0; reference < map_count(stage) && ok; reference++)
        ok = stage_take_signal(stage, reference, &starts[reference / HALVES].signal, &low_pass) &&
             (to_scale ||
              scale_to_energy(lattice, &stage->maps[reference], band, &weight, FIRST_ENERGY));
    return ok && stage_set_views(stage, 0);
}

bool refinement_start_from_halves(Refinement *refinement, const Average *averages) {
    refinement->state.evidence = averages->evidence;
    return stage_take_averages(aligner_stage(refinement->aligner), averages);
}

static SliceSums reference_sums(const SliceStage *stage, int reference, int left_out) {
    SliceSums sums = {0};
    for (int fold = 0; fold < stage->sum_folds; fold++)
        if (fold != left_out)
            sums.parts[sums.count++] = &stage->sums[reference * stage->sum_folds + fold];
    return sums;
}

static bool solve_maps(SliceStage *stage, const ShellPowers *powers, int band,
                       const AlignedSums *tallies) {
    int folds = stage->sum_folds;
    bool ok = stage_new_maps(stage, folds, band);
#pragma omp parallel for reduction(&& : ok) num_threads(stage->threads) if (ok)
    for (int i = 0; i < map_count(stage); i++) {
        Gridder *gridder = &stage->workers[omp_get_thread_num()].gridder;
        const ReferenceSums *own = &tallies->of[i / folds];
        ok = ok && stage->maps[i].values && gridder_shape(gridder, stage->maps[i].reach);
        if (!ok || !map_is_used(stage, i))
            continue;
        gridder_solve(gridder, reference_sums(stage, i / folds, i % folds),
                      &powers[i / folds / HALVES].damping, own->contrasts / own->copies);
        gridder_to_slices(gridder, &stage->maps[i]);
    }
    return ok || FAIL("out of memory for the maps");
}

/* Gives the sum of the halves' correlation over the shells, which grows while the maps improve. */
static double judge_halves(const SliceStage *stage, const ShellPowers *powers, int *useful_band) {
    double total = 0;
    for (int shell = 1; shell <= stage->sum_band; shell++) {
        total += expected_correlation(powers, shell);
        /* The curve may dip and rise again. */
        if (expected_correlation(powers, shell) > USEFUL_CORRELATION)
            *useful_band = max_int(*useful_band, shell);
    }
    return total;
}

static bool maximise(Refinement *refinement, const AlignedSums *tallies, double *quality) {
    SliceStage *stage = aligner_stage(refinement->aligner);
    Mixture *mixture = &stage->mixture;
    ShellPowers powers[MAX_CLASSES_3D];
    int band = 2;
    mixture_update_shares(mixture, &tallies->tally);
    mixture_update_junk(mixture, &tallies->tally);
    for (int index = 0; index < mixture->count; index++) {
        if (!has_both_halves(tallies, index)) {
            mixture->shares[index] = 0;
            continue;
        }
        powers[index] = slices_compare(&stage->lattice, stage->sum_band,
                                       reference_sums(stage, reference_of(index, 0), -1),
                                       reference_sums(stage, reference_of(index, 1), -1));
        *quality += mixture->shares[index] * judge_halves(stage, &powers[index], &band);
    }
    if (!occupied_classes(mixture))
        return FAIL("the halves hold %.0f and %.0f copies, which are too few; a table's "
                    "_rlnRandomSubset must name both",
                    copies_in_half(tallies, 0), copies_in_half(tallies, 1));
    mixture_normalise(mixture);
    Parameters priors = {0};
    parameters_update_priors(&priors, stage->setup, tallies);
    stage->prior = (PosePrior){priors.shift_variance, priors.contrast_variance};
    stage->precision = residuals_precision(&stage->residuals);
    if (tallies->evidence.cells > 0)
        refinement->state.evidence = evidence_strength(&tallies->evidence);
    return solve_maps(stage, powers, band, tallies) &&
           stage_set_views(stage, ++refinement->state.passes);
}

static bool has_drifted(const Mixture *before, const Mixture *after) {
    double most = 0;
    for (int index = 0; index < after->count; index++)
        most = fmax(most, fabs(after->shares[index] - before->shares[index]));
    return most > LEAST_DRIFT;
}

bool refinement_run(Refinement *refinement) {
    SliceStage *stage = aligner_stage(refinement->aligner);
    RefinementState *state = &refinement->state;
    Pool pool = {0};
    AlignedSums *tallies = aligned_tallies_new(&pool, stage->setup);
    bool ok = tallies != NULL;
    int64_t most = (int64_t)FIRST_COPIES * class_count(stage->setup);
    double best = 0, last_rise = 0;
    for (int stalls = 0; ok && !state->has_settled && state->passes < refinement->most_passes;) {
        double quality = 0;
        Mixture before = stage->mixture;
        ok = stage_new_sums(stage, MAX_FOLDS, band_after(stage, stage->map_band)) &&
             expect(refinement, most, true, tallies) && maximise(refinement, tallies, &quality);
        bool is_all = most >= refinement->items;
        double rise = quality - best;
        bool is_fading = rise > 0 && rise < FADING_PROGRESS * last_rise;
        stalls = rise > LEAST_PROGRESS * best || has_drifted(&before, &stage->mixture)
                     ? 0
                     : stalls + (is_fading ? MOST_STALLS : 1);
        best = fmax(best, quality);
        last_rise = rise;
        state->has_settled = is_all && stalls >= MOST_STALLS;
        if (stalls && !is_all) {
            most *= COPIES_GROWTH;
            stalls = 0;
        }
        if (ok && refinement->observe)
            refinement->observe(state->passes);
    }
    pool_free(&pool);
    return ok && stage_new_sums(stage, 1, stage->lattice.top_band);
}

uint64_t refinement_identity(const Refinement *refinement) {
    const SliceStage *stage = aligner_stage(refinement->aligner);
    uint64_t hash = XXH64(&stage->precision, sizeof stage->precision,
                          XXH64(&stage->prior, sizeof stage->prior, stage->seed));
    hash = mixture_identity(&stage->mixture, hash);
    for (int i = 0; i < map_count(stage); i++)
        hash = XXH64(stage->maps[i].values,
                     MAP_CHANNELS * sizeof(float) * half_cube_points(stage->maps[i].reach), hash);
    return hash;
}
