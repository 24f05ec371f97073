#include "common/likelihood/start/blend.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/tuning.h"
#include "common/likelihood/start/tuning.h"

bool blend_init(Blend *blend, const RaceOptions *options, int classes, const Start *start) {
    const Sample *sample = options->sample;
    *blend = (Blend){.mixture = {.count = classes, .shares = {1}}, .precision = start->precision};
    Pool *pool = &blend->pool;
    blend->seats = POOL_NEW(pool, Seat, sample->count);
    blend->chosen.at = POOL_NEW(pool, int, sample->count);
    blend->tally.of = POOL_NEW(pool, ClassTally, classes);
    bool ok = trainer_init(&blend->trainer, sample, options->threads) &&
              particle_init(&blend->particle, pool, &sample->lattice, sample->band, &sample->rings);
    blend->trainer.observe = options->observe;
    for (int index = 0; index < classes && ok; index++) {
        blend->gains[index] = POOL_NEW(pool, double, sample->count);
        blend->trials[index] =
            (Trial){.symmetry = options->symmetry, .number = 2 * MAX_TRIALS + 1 + index};
        ok = trial_init(&blend->trials[index], &blend->trainer);
    }
    return ok && !pool->failed && blend_take_start(blend, 0, start);
}

void blend_free(Blend *blend) {
    for (int index = 0; index < blend->mixture.count; index++)
        trial_free(&blend->trials[index]);
    trainer_free(&blend->trainer);
    pool_free(&blend->pool);
}

bool blend_take_start(Blend *blend, int index, const Start *start) {
    Trial *trial = &blend->trials[index];
    trial->prior = start->prior;
    trial->precision = start->precision;
    for (int k = 0; k < 2; k++)
        slices_scale(&trial->sums[k], 0);
    return trainer_take_map(&blend->trainer, &start->map) &&
           trial_start_from(&blend->trainer, trial, true);
}

static ClassChoice choose(const Blend *blend, const Mixture *mixture, int member, double uniform) {
    double gains[MAX_CLASSES_3D];
    for (int index = 0; index < mixture->count; index++)
        gains[index] = blend->gains[index][member];
    return choose_class(mixture, gains, uniform);
}

static void seat_member(Blend *blend, int member, bool draws) {
    const Sample *sample = blend->trainer.sample;
    double uniform[4];
    draw_uniform((Draw){sample->seed, DRAW_CLASS, blend->seatings, member}, uniform);
    ClassChoice choice = choose(blend, &blend->mixture, member, draws ? uniform[0] : 0);
    particle_weigh(&sample->lattice, &sample->rings, &sample->members[member].particle,
                   &blend->precision, &blend->particle);
    BallPower power =
        particle_ball_power(&sample->lattice, &blend->particle, sample->band, sample->cutter.fill);
    Seat *own = &blend->seats[member];
    *own = (Seat){choice.drawn, .lump = lump_fit(&power, choice.log_ratio)};
    JunkPrior prior = {blend->mixture.junk.share, blend->handicaps[choice.drawn]};
    double junk_lead = junk_log_odds(prior, &own->lump, true) - choice.log_ratio;
    own->is_junk = junk_lead > 0;
    mixture_tally_item(&blend->tally, &choice, &own->lump, junk_lead);
}

static bool seat(Blend *blend, int first, int count, bool draws) {
    for (int index = 0; index < blend->mixture.count; index++)
        if (!class_is_vacant(&blend->mixture, index) &&
            !trial_weigh(&blend->trainer, &blend->trials[index], &blend->precision, first, count,
                         blend->gains[index] + first))
            return false;
    blend->first = first;
    blend->count = count;
    blend->seatings++;
    mixture_tally_clear(&blend->tally, blend->mixture.count);
    for (int member = first; member < first + count; member++)
        seat_member(blend, member, draws);
    return true;
}

bool blend_seat_first(Blend *blend, int count) {
    return seat(blend, 0, count, false);
}

bool blend_seat_next(Blend *blend, int batches) {
    const Sample *sample = blend->trainer.sample;
    int count = min_int(sample->count - sample->held_out,
                        batches * blend->trainer.batch * occupied_classes(&blend->mixture)),
        first = blend->first + blend->count;
    if (first < sample->held_out || first + count / 2 > sample->count)
        first = sample->held_out;
    return seat(blend, min_int(first, sample->count - count), count, true);
}

Members blend_copies(Blend *blend, int index) {
    Members members = {0, blend->chosen.at};
    for (int member = blend->first; member < blend->first + blend->count; member++)
        if (blend->seats[member].class_index == index && !blend->seats[member].is_junk)
            members.at[members.count++] = member;
    return members;
}

Members blend_worst_explained(Blend *blend, int index) {
    double least = misfits_quantile(&blend->tally.of[index].misfits, 1 - HEIR_SHARE);
    Members members = {0, blend->chosen.at};
    for (int member = blend->first; member < blend->first + blend->count; member++) {
        const Seat *seat = &blend->seats[member];
        if (seat->class_index == index && seat->lump.misfit >= least &&
            !lump_is_empty(&seat->lump, seat->is_junk))
            members.at[members.count++] = member;
    }
    return members;
}

/* The noise is the geometric mean of what the classes leave. */
static void pool_noise(Blend *blend) {
    for (int shell = 0; shell <= MAX_BAND; shell++) {
        double total = 0;
        for (int index = 0; index < blend->mixture.count; index++)
            total += blend->mixture.shares[index] * log(blend->trials[index].precision.at[shell]);
        blend->precision.at[shell] = exp(total);
    }
}

static bool take_step(Blend *blend) {
    Mixture *mixture = &blend->mixture;
    if (!blend_seat_next(blend, 1))
        return false;
    mixture_update_shares(mixture, &blend->tally);
    mixture_update_junk(mixture, &blend->tally);
    for (int index = 0; index < mixture->count; index++) {
        Members copies = blend_copies(blend, index);
        double kept = fmax(KEPT_JOINTLY, 1 - (double)copies.count / (2 * blend->trainer.batch));
        blend->handicaps[index] = lump_handicap(&blend->tally.of[index].misfits);
        if (copies.count >= LEAST_CLASS && !trial_learn_from(&blend->trainer, &blend->trials[index],
                                                             kept, copies.at, copies.count))
            return false;
    }
    pool_noise(blend);
    return true;
}

bool blend_train(Blend *blend, int steps) {
    for (int step = 0; step < steps; step++)
        if (!take_step(blend))
            return false;
    return true;
}

bool blend_split(Blend *blend, int parent, int heir, int steps) {
    Members worst = blend_worst_explained(blend, parent);
    int batch = min_int(blend->trainer.batch, worst.count / 2);
    if (batch < LEAST_CLASS)
        return true;
    trial_copy(&blend->trials[heir], &blend->trials[parent]);
    for (int step = 0, first = 0;
         step<steps; step++, first = first + 2 * batch> worst.count ? 0 : first + batch)
        if (!trial_learn_from(&blend->trainer, &blend->trials[heir], KEPT_EARLY, worst.at + first,
                              batch))
            return false;
    blend_admit(blend, parent, heir);
    return true;
}

void blend_admit(Blend *blend, int parent, int heir) {
    double *shares = blend->mixture.shares;
    shares[heir] = HEIR_SHARE * shares[parent];
    shares[parent] -= shares[heir];
    blend->handicaps[heir] = INFINITY;
}

double blend_gain(const Blend *blend, const Mixture *mixture, int member) {
    return log_add(choose(blend, mixture, member, 0).log_ratio,
                   junk_log_odds(mixture->junk, &blend->seats[member].lump, true));
}
