#include "common/likelihood/picking/picker.h"

#include "common/core/base/stop.h"
#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/picking/tuning.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

bool picker_init(Picker *picker, SliceStage *stage) {
    *picker = (Picker){.field = {.stage = stage}};
    int count = stage->lattice.count_within[stage->map_band];
    for (int k = 0; k < 2; k++)
        picker->sums[k] = (EnvelopeSums){count, POOL_NEW(&picker->pool, float, count),
                                         POOL_NEW(&picker->pool, float, count)};
    return !picker->pool.failed && scan_init(&picker->scan, stage);
}

void picker_free(Picker *picker) {
    field_free(&picker->field);
    scan_free(&picker->scan);
    buffer_free(&picker->picks);
    pool_free(&picker->pool);
}

static PosePrior prior_of(const SliceStage *stage, bool knows_gain) {
    return (PosePrior){square(SITE_DEVIATION * stage->setup->radius),
                       knows_gain
                           ? fmax(stage->prior.contrast_variance, square(LEAST_CONTRAST_DEVIATION))
                           : square(UNKNOWN_CONTRAST)};
}

static Polisher polisher_for(const SliceStage *stage, const SliceWorker *worker, int reference,
                             PosePrior prior) {
    return (Polisher){&stage->lattice, &stage->symmetry, &stage->maps[reference], &worker->particle,
                      prior};
}

/* Leaves the modes of the likeliest class in the worker, and adds the gain of all to the odds. It
 * uses only the band of the search. Higher up, a map remembers the noise of the copies that made
 * it. */
static bool weigh_classes(const SliceStage *stage, SliceWorker *worker, PosePrior prior, Draw draw,
                          Pick *pick) {
    double gain, best = -INFINITY, total = -INFINITY;
    Modes modes;
    for (int index = 0; index < class_count(stage->setup); index++) {
        int reference = reference_of(index, pick->half);
        if (!(stage->shares[index] > 0))
            continue;
        if (!grid_search(&worker->search, &stage->views[reference], &worker->particle, prior,
                         (ShiftChoice){SEARCHED_SHIFTS, NULL}, draw, &gain))
            return false;
        Pose peaks[MAX_POSES];
        Polisher polisher = polisher_for(stage, worker, reference, prior);
        polish_peaks(&polisher, peaks,
                     grid_peaks(&worker->search, &stage->symmetry, MAX_POSES, peaks),
                     stage->search_band, stage->search_band, &modes);
        gain = fmax(gain, modes.gain) + log(stage->shares[index]);
        if (gain > best || best == -INFINITY) {
            best = gain;
            worker->modes = modes;
            pick->class_index = index;
        }
        total = log_add(total, gain);
    }
    pick->log_odds += total + log(2 * M_PI * prior.shift_variance);
    return true;
}

static bool judge(const Picker *picker, PosePrior prior, const Pick *pick, Pick *judged) {
    const SliceStage *stage = picker->field.stage;
    SliceWorker *worker = &stage->workers[omp_get_thread_num()];
    Draw draw = {stage->seed, DRAW_POSE, pick->pixel[0], pick->pixel[1]};
    field_cut_pick(&picker->field, worker, pick);
    if (!weigh_classes(stage, worker, prior, draw, judged))
        return false;
    Polisher polisher = polisher_for(stage, worker, pick_reference(judged), prior);
    Modes *modes = &worker->modes;
    Pose peaks[MAX_POSES];
    judged->contrast = modes->at->contrast;
    for (int i = 0; i < modes->count; i++)
        peaks[i] = modes->at[i].pose;
    if (judged->log_odds > LEAST_COPY_ODDS && stage->map_band > stage->search_band)
        polish_peaks(&polisher, peaks, modes->count, (int)(BAND_GROWTH * stage->search_band),
                     stage->map_band, modes);
    judged->pose = modes->at->pose;
    judged->drawn = modes_draw(modes, draw);
    for (int axis = 0; axis < 2; axis++) {
        judged->drawn.centre[axis] -= round(judged->pose.centre[axis]);
        judged->pixel[axis] += (int)lround(judged->pose.centre[axis]);
        judged->pose.centre[axis] -= round(judged->pose.centre[axis]);
    }
    return true;
}

static int compare_picks(const void *a, const void *b) {
    const Pick *left = a, *right = b;
    double gap = right->log_odds != left->log_odds   ? right->log_odds - left->log_odds
                 : left->pixel[1] != right->pixel[1] ? left->pixel[1] - right->pixel[1]
                                                     : left->pixel[0] - right->pixel[0];
    return (gap > 0) - (gap < 0);
}

/* A site that a copy has taken is not judged again. */
static bool judge_all(Picker *picker, PosePrior prior) {
    Pick *picks = picker->picks.data;
    int count = picker->pick_count;
    for (int i = 0; i < count; i++) {
        PlaceKind kind = place_kind(picker->field.stage->setup, picks, count, &picks[i]);
        picks[i].log_odds = kind == PLACE_TAKEN ? -INFINITY : log(picker->crowd.rates[kind]);
    }
    bool ok = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : ok) num_threads(picker->field.stage->threads)
    for (int i = 0; i < count; i++) {
        Pick before = picks[i];
        ok = ok && (isinf(before.log_odds) || judge(picker, prior, &before, &picks[i]));
    }
    return ok || FAIL("out of memory for the search");
}

/* The likeliest go first, and keep others out of their neighbourhood. */
static bool choose_copies(Picker *picker, bool knows_gain) {
    Pick *picks = picker->picks.data;
    qsort(picks, (size_t)picker->pick_count, sizeof(Pick), compare_picks);
    for (int i = 0; i < picker->pick_count; i++) {
        if ((knows_gain && picks[i].contrast < FAINTEST_COPY) ||
            place_kind(picker->field.stage->setup, picks, i, &picks[i]) == PLACE_TAKEN)
            picks[i].log_odds = -INFINITY;
        picks[i].is_copy = picks[i].log_odds > LEAST_COPY_ODDS;
    }
    return crowd_fit(&picker->crowd, &picker->field, picks, picker->pick_count);
}

static bool is_whole(const Picker *picker, const Pick *pick) {
    Box inside = field_whole_copies(&picker->field);
    return pick->is_copy && box_holds(&inside, pick->pixel);
}

/* A copy is measured against the other half's map, which does not hold its noise, and at a drawn
 * pose, since the likeliest fits that noise too. */
static void sum_for_envelope(const Picker *picker) {
    const SliceStage *stage = picker->field.stage;
    const Pick *picks = picker->picks.data;
#pragma omp parallel for num_threads(min_int(2, stage->threads))
    for (int k = 0; k < 2; k++) {
        const EnvelopeSums *sums = &picker->sums[k];
        SliceWorker *worker = &stage->workers[omp_get_thread_num()];
        memset(sums->scores, 0, (size_t)sums->count * sizeof(float));
        memset(sums->energies, 0, (size_t)sums->count * sizeof(float));
        for (int i = k; i < picker->pick_count; i += 2) {
            if (!is_whole(picker, &picks[i]))
                continue;
            field_cut_pick(&picker->field, worker, &picks[i]);
            int reference = reference_of(picks[i].class_index, other_half(picks[i].half));
            stage->lattice.kernels->extract(&stage->maps[reference], &picks[i].drawn,
                                            lattice_within(&stage->lattice, stage->map_band),
                                            worker->slice.re, worker->slice.im);
            envelope_sums_add(sums, worker->particle.matched, worker->slice);
        }
    }
    for (int i = 0; i < picker->sums->count; i++) {
        picker->sums[0].scores[i] += picker->sums[1].scores[i];
        picker->sums[0].energies[i] += picker->sums[1].energies[i];
    }
}

/* Fits the noise's level and the envelope. The contrasts then count from the new gain. */
static void calibrate(Picker *picker) {
    Field *field = &picker->field;
    const SliceStage *stage = field->stage;
    Envelope *envelope = &field->facts.ctf.envelope;
    double pixel_size = stage->setup->pixel_size, before = envelope->log_gain,
           factor = field_level(field);
    if (stage->setup->has_ctf) {
        sum_for_envelope(picker);
        envelope_fit(picker->sums, &stage->lattice, stage->search_band, pixel_size, envelope);
        envelope->log_gain += log(factor);
        picker->power = envelope_power(envelope, &stage->lattice, stage->search_band, pixel_size);
    }
    field_measure_noise(field, factor);
    for (int i = 0; i < picker->pick_count; i++)
        ((Pick *)picker->picks.data)[i].contrast *= factor * exp(before - envelope->log_gain);
}

bool picker_search(Picker *picker, const Patches *patch) {
    Field *field = &picker->field;
    const SliceStage *stage = field->stage;
    picker->power = 1;
    picker->crowd = first_crowd(stage->setup);
    if (!field_take(field, patch))
        return false;
    field_level(field);
    bool needs_evidence = evidence_strength(&picker->evidence) < AMPLE_EVIDENCE;
    if (!field_subtract(field, NULL, 0) ||
        !scan_field(&picker->scan, field, prior_of(stage, false),
                    needs_evidence ? &picker->evidence : NULL) ||
        !scan_sites(&picker->scan, field, picker->crowd.rates[PLACE_FREE], &picker->picks,
                    &picker->pick_count))
        return false;
    for (int round = 0; round < PICKING_ROUNDS; round++) {
        if (!judge_all(picker, prior_of(stage, round > 0)) || !choose_copies(picker, round > 0) ||
            !field_subtract(field, picker->picks.data, picker->pick_count))
            return false;
        if (round + 1 == PICKING_ROUNDS)
            break;
        calibrate(picker);
        if (!field_subtract(field, picker->picks.data, picker->pick_count))
            return false;
    }
    return true;
}

bool picker_field_is_useful(const Picker *picker) {
    return picker->power >= LEAST_USEFUL_POWER;
}

bool picker_keeps(const Picker *picker, const Pick *pick) {
    return is_whole(picker, pick) && pick->contrast < BRIGHTEST_COPY &&
           box_holds(&picker->field.observed.core, pick->pixel);
}

Facts picker_facts(const Picker *picker, const Pick *pick, int side) {
    const Field *field = &picker->field;
    Facts facts = {field->facts.ctf,       .parent = field->name,
                   .half = pick->half + 1, .has_pose = true,
                   .pose = pick->pose,     .score = field->facts.score,
                   .is_cut = true,         .parent_item = field->observed.item};
    facts.noise = field->facts.noise;
    facts.has_class = class_count(field->stage->setup) > 1;
    facts.class_number = class_number(pick->class_index);
    facts.optics_group = field->facts.optics_group;
    facts.pixel_size = field->facts.pixel_size;
    for (int axis = 0, middle = side / 2; axis < 2; axis++) {
        facts.pose.centre[axis] += middle;
        facts.corner[axis] = field->observed.corner[axis] + pick->pixel[axis] - middle;
    }
    return facts;
}
