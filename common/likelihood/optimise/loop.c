#include "common/likelihood/optimise/loop.h"

#include "common/likelihood/model/priors.h"
#include "common/likelihood/optimise/focus.h"

#include <stdarg.h>
#include <stdio.h>

/* The power of the data is measured on this many copies of each half. */
#define MEASURED_COPIES 150.0
/* The data are taken in at least so many batches, and the maps then keep at most this share.
 * Together they leave a copy a quarter of its own noise, and as little other noise as three batches
 * would. */
#define LEAST_BATCHES 4.0
#define MOST_MEMORY 0.2
/* The most of its last step that a map goes on by. Batches of whole fields need it. */
#define MOST_MOMENTUM 0.7
/* The prior of a search, as a share of the Wiener term that a copy's energy would give. It acts at
 * every step, so the whole term would starve the detail. */
#define PRIOR_STRENGTH 0.1
/* A clear lead is this many standard errors, and more than the sum of two shares. The first is of
 * the energy that shows a pose, by which right maps differ. The second is of the whole gain, most
 * of which may be the round part's; it covers the error of interpolation. */
#define CLEAR_ERRORS 3.0
#define CLEAR_SHARE 0.03
#define MODEL_ERROR 0.005
/* In square nats for each copy: the variance of a field's log ratio from one draw of its gas to
 * another. */
#define GAS_VARIANCE 1.0
/* A phase that outlasts its estimate is expected to take this many times what it has. */
#define OVERRUN 1.3
/* Indices are chosen this many at a time. */
enum { MOST_CHOSEN = 4096 };

static bool has_fields(const Loop *loop) {
    return loop->lattice->setup->model == MODEL_MTD;
}

static bool reach(Loop *loop, int band) {
    return store_reach(loop->store, loop->lattice, band, loop->expectation->workers, loop->threads);
}

bool loop_init(Loop *loop, int classes, int band) {
    loop->batches = (Batches){loop->store, loop->seed, .label = ANY_LABEL};
    loop_enter_phase(loop, 0, "learning");
    if (!(loop->expectation = expectation_new(loop->lattice, classes, loop->threads)))
        return false;
    loop->expectation->tables.certain_share = loop->is_rough ? ROUGH_SHARE : FINE_SHARE;
    return statistics_init(&loop->statistics, loop->lattice, classes) &&
           updater_init(&loop->updater, loop->lattice, loop->threads) &&
           (!loop->store || (reach(loop, band) && loop_select(loop, ANY_LABEL)));
}

void loop_free(Loop *loop) {
    expectation_delete(loop->expectation);
    statistics_free(&loop->statistics);
    updater_free(&loop->updater);
    buffer_free(&loop->batches.chosen);
}

void loop_enter_phase(Loop *loop, int64_t expected, const char *format, ...) {
    loop->phase = (Phase){.expected = expected};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(loop->phase.name, sizeof loop->phase.name, format, arguments);
    va_end(arguments);
}

bool loop_select(Loop *loop, int label) {
    loop->batches.label = label;
    return batches_start(&loop->batches, has_fields(loop));
}

/* A poor reference finds next to nothing in a field, which is no reason to read everything. */
static double copies_per_item(const Loop *loop, const Model *model) {
    const Setup *setup = loop->lattice->setup;
    return !has_fields(loop)
               ? 1
               : fmax(model->priors.density, 0.2 / ball_volume(setup->dim, 2 * setup->radius)) *
                     loop->store->pixels / (double)loop->store->count / HALVES;
}

double loop_copies(const Loop *loop, const Model *model) {
    const int64_t *sizes = loop->batches.sizes;
    return (double)(sizes[0] > sizes[1] ? sizes[0] : sizes[1]) * copies_per_item(loop, model);
}

double loop_all_copies(const Loop *loop, const Model *model) {
    return has_fields(loop) ? model->priors.density * loop->store->pixels *
                                  (double)loop_items(loop) / (double)loop->store->count
                            : (double)loop_items(loop);
}

static int64_t items_for(const Batches *batches, int half, double per_item, double copies) {
    return (int64_t)fmin((double)batches->sizes[half], fmax(1, round(copies / per_item)));
}

static bool expect_batch(Loop *loop, const Model *model, double copies, Query query,
                         bool (*take)(void *batches, int64_t index, const Outcome *outcome)) {
    query.seed = loop->seed;
    query.round = (uint64_t)++loop->steps;
    query.poses = loop->poses;
    if (!expectation_use(loop->expectation, model, query.seed, query.round) ||
        !reach(loop, band_for_query(&loop->expectation->tables, query)) ||
        !statistics_clear(&loop->statistics, loop->lattice, query.adds ? query.band : 0))
        return false;
    for (int half = 0; half < HALVES; half++)
        for (int64_t left = items_for(&loop->batches, half, copies_per_item(loop, model), copies);
             left > 0; left -= MOST_CHOSEN) {
            if (!batches_choose(&loop->batches, half, min_int64(left, MOST_CHOSEN),
                                has_fields(loop)))
                return false;
            Items items = batches_items(&loop->batches);
            items.take = take;
            if (!expect(loop->expectation, items, query, &loop->statistics))
                return false;
        }
    return !query.adds || expectation_close(loop->expectation, &loop->statistics);
}

bool loop_expect(Loop *loop, const Model *model, double copies, Query query) {
    return expect_batch(loop, model, copies, query, NULL);
}

static bool note_label(void *context, int64_t index, const Outcome *outcome) {
    const Batches *batches = context;
    return store_label(batches->store, chosen_index(batches, index),
                       class_number(outcome->class_index));
}

bool loop_label(Loop *loop, const Model *model) {
    return loop_select(loop, ANY_LABEL) &&
           expect_batch(loop, model, INFINITY, (Query){.assigns = true, .band = model->band},
                        note_label);
}

bool loop_measure_noise(Loop *loop, Model *model, int band) {
    if (!loop_expect(loop, model, MEASURED_COPIES, (Query){.band = band}))
        return false;
    priors_update_noise(&model->priors, loop->lattice->setup, loop->statistics.tallies);
    return true;
}

/* The second step sees the misfits under the right noise. */
bool loop_adapt(Loop *loop, Model *model) {
    for (int step = 0; step < 2; step++) {
        if (!loop_expect(loop, model, MEASURED_COPIES,
                         (Query){.assigns = true, .adds = true, .band = model->band}))
            return false;
        update_priors(model, loop->statistics.tallies, (UpdateRules){.seeks_junk = true});
    }
    return true;
}

bool loop_step(Loop *loop, Model *model, double copies, UpdateRules rules) {
    rules.stays |= loop->mask != NULL;
    if (!loop_expect(loop, model, copies,
                     (Query){.assigns = true, .adds = true, .band = model->band}) ||
        !update(&loop->updater, model, &loop->statistics, rules) || !maps_focus(loop, model))
        return false;
    Phase *phase = &loop->phase;
    if (++phase->steps > phase->expected)
        phase->expected = (int64_t)ceil(OVERRUN * (double)phase->steps);
    if (loop->observe)
        loop->observe(phase);
    return true;
}

/* Each unknown that n copies leave noisy adds about 1 / n to the energy of a slice. With the ratios
 * of a class, a shell counts as far as its prior lets it. */
static double count_unknowns(const Model *model, const ByShell *ratios) {
    double unknowns = 0;
    for (int shell = 1; shell <= model->band; shell++)
        unknowns += unknowns_on_shell(model->lattice, shell) *
                    (ratios ? 1 - 1 / (1 + ratios->at[shell]) : 1);
    return unknowns;
}

double loop_batch(const Model *model, const ByShell *ratios, double noise_share) {
    double most = 0;
    for (int index = 0; index < model->classes; index++)
        if (model_has_class(model, index))
            most += fmax(
                LEAST_BATCH,
                count_unknowns(model, ratios ? &ratios[index] : NULL) / noise_share /
                    fmax(LEAST_ENERGY, uneven_energy(model, &model->maps[reference_of(index, 0)])));
    return model->ties_halves && model->classes == 1 ? most / HALVES : most;
}

/* One field may be more than a step needs. Nesterov's momentum then gives the speed, and the noise,
 * of smaller steps. */
bool loop_steps(Loop *loop, Model *model, double copies, double needed, int steps,
                UpdateRules rules, Model *mean) {
    double momentum =
        has_fields(loop)
            ? fmax(0, fmin(MOST_MOMENTUM, 1 - needed / fmax(copies, copies_per_item(loop, model))))
            : 0;
    Model last = {0};
    bool ok = momentum == 0 || (model_init(&last, model->lattice, model->classes, model->band) &&
                                model_copy(&last, model));
    for (int step = 0; step < steps && ok; step++) {
        bool may_go_on = step + 1 < steps && !model_is_splitting(model);
        ok = loop_step(loop, model, copies, rules) && (step || !mean || model_copy(mean, model));
        if (ok && mean)
            model_blend(mean, model, 1.0 / (step + 1));
        if (ok && momentum > 0)
            model_go_on(model, &last, may_go_on ? momentum : 0);
    }
    model_free(&last);
    return ok;
}

static double copies_in_step(const Loop *loop, const Model *model, double batch) {
    return fmin(
        batch, fmax(LEAST_BATCH * model_occupied(model), loop_copies(loop, model) / LEAST_BATCHES));
}

int loop_steps_in_pass(const Loop *loop, const Model *model, double batch) {
    int half = loop->batches.sizes[1] > loop->batches.sizes[0];
    return (int)divide_up(loop->batches.sizes[half],
                          items_for(&loop->batches, half, copies_per_item(loop, model),
                                    copies_in_step(loop, model, batch)));
}

/* A copy that met its own noise in the map would stay at a wrong pose. So a step takes only a part
 * of the data, and where it needs more, the maps remember the steps before it. */
bool loop_round(Loop *loop, Model *model, double batch, int steps, UpdateRules rules, Model *mean) {
    double copies = copies_in_step(loop, model, batch);
    rules.memory = fmin(MOST_MEMORY, (batch - copies) / (batch + copies));
    rules.shell_energy = fmin(loop_copies(loop, model), steps * batch) / model_occupied(model) *
                         fmax(LEAST_ENERGY, typical_energy(model, model->maps)) / model->band /
                         PRIOR_STRENGTH;
    rules.noise_loss = count_unknowns(model, NULL) * model_occupied(model) /
                       (copies * (model->ties_halves ? HALVES : 1)) / 2;
    return loop_steps(loop, model, copies, batch, steps, rules, mean);
}

typedef struct {
    Batches batches;
    double *log_ratios;
} Jury;

static bool note_ratio(void *context, int64_t index, const Outcome *outcome) {
    ((Jury *)context)->log_ratios[index] = outcome->log_ratio;
    return true;
}

static bool judge_by(Loop *loop, const Model *model, double copies, Query query,
                     Judgement *judgement) {
    query.judges = true;
    query.band = model->band;
    query.seed = loop->seed;
    Jury jury = {{loop->store,
                  loop->seed + 1,
                  loop->batches.label,
                  {loop->batches.sizes[0], loop->batches.sizes[1]},
                  .chosen_count = 0},
                 NULL};
    /* Every model must meet the same fields, whatever density it has learnt. */
    double per_item = copies_per_item(
        loop, &(Model){.priors.density =
                           0.25 / ball_volume(loop->lattice->dim, loop->lattice->setup->radius)});
    bool ok = expectation_use(loop->expectation, model, query.seed, 0) &&
              reach(loop, band_for_query(&loop->expectation->tables, query)) &&
              statistics_clear(&loop->statistics, loop->lattice, 0);
    for (int half = 0; half < HALVES && ok; half++) {
        int own = has_fields(loop) ? half : other_half(half);
        judgement->counts[own] = items_for(&jury.batches, half, per_item, copies);
        ok = buffer_reserve(&judgement->log_ratios[own], (size_t)judgement->counts[own],
                            sizeof(double)) &&
             batches_choose(&jury.batches, half, judgement->counts[own], has_fields(loop));
        jury.log_ratios = judgement->log_ratios[own].data;
        Items items = batches_items(&jury.batches);
        items.take = note_ratio;
        ok = ok && expect(loop->expectation, items, query, &loop->statistics);
    }
    for (int half = 0; half < HALVES && ok; half++) {
        judgement->copies[half] =
            fmax(1, (double)judgement->counts[has_fields(loop) ? 0 : half] * per_item);
        judgement->totals[half] = loop->statistics.tallies->of[half].unseen;
    }
    judgement->variance = has_fields(loop) ? GAS_VARIANCE : 0;
    if (query.seeks_evidence)
        judgement->evidence = loop->statistics.tallies->evidence;
    buffer_free(&jury.batches.chosen);
    return ok;
}

bool loop_judge(Loop *loop, const Model *model, double copies, bool seeks_evidence,
                Judgement *judgement) {
    return judge_by(loop, model, copies, (Query){.seeks_evidence = seeks_evidence}, judgement);
}

bool loop_judge_near(Loop *loop, const Model *model, double copies, Judgement *judgement) {
    return judge_by(loop, model, copies, (Query){.poses = POSES_IMPROVED, .judges_near_pose = true},
                    judgement);
}

void judgement_free(Judgement *judgement) {
    for (int half = 0; half < HALVES; half++)
        buffer_free(&judgement->log_ratios[half]);
}

/* A log-likelihood ratio has at least twice its mean for a variance, which serves where the items
 * are few. */
Lead judgement_lead(const Judgement *first, const Judgement *second, int half) {
    double total = 0, copies = 0, variance = 0;
    for (int own = half % HALVES; own <= min_int(half, HALVES - 1); own++) {
        const double *ours = first->log_ratios[own].data, *theirs = second->log_ratios[own].data;
        double sum = 0, squares = 0;
        for (int64_t i = 0; i < first->counts[own]; i++) {
            sum += ours[i] - theirs[i];
            squares += square(ours[i] - theirs[i]);
        }
        variance += squares - square(sum) / fmax(1, (double)first->counts[own]);
        total += first->totals[own] - second->totals[own];
        copies += first->copies[own];
    }
    return (Lead){
        total / copies,
        sqrt(fmax(variance, 2 * fabs(total) + (first->variance + second->variance) * copies)) /
            copies};
}

bool lead_is_clear(Lead lead, double gain, double pose_energy) {
    return lead.mean >
           fmax(CLEAR_ERRORS * lead.error, CLEAR_SHARE * pose_energy + MODEL_ERROR * fabs(gain));
}
