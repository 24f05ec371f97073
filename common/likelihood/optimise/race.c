#include "common/likelihood/optimise/race.h"

#include "common/core/pose/registration.h"
#include "common/likelihood/optimise/entrants.h"
#include "common/likelihood/optimise/maps.h"

/* The trials from nothing, at most, unless the user says otherwise. A symmetry doubles them. */
enum { USUAL_TRIALS = 4 };
/* A map with no symmetry also fits packed neighbours and the ice, and so gains up to this share of
 * the energy that shows a pose. */
#define SURROUNDINGS_SHARE 0.25

typedef struct {
    double least_likeness; /* that confirms a map */
    bool lingers;
    /* In rounds: that of the first trial, and what each later one adds. */
    int first_patience, more_patience;
    bool always_has_halves; /* even if nothing confirms them, or there is no evidence yet */
} RaceRules;

/* A faint or round molecule leaves the round map slowly, so later trials are more patient. */
static const RaceRules FOR_PROJECTIONS = {SAME_MAP, true, 3, 8, false};
/* Images and volumes that are half alike come together in refinement. An outline could hold more
 * than a faint one shows, and halves that share nothing let later data give evidence. */
static const RaceRules FOR_SIGNALS = {0.5, false, 1, 0, true};

typedef struct {
    const RaceOptions *options;
    const RaceRules *rules;
    Arena arena;
    Entrant *entrants, *given;
    int count;
} Race;

/* The best two that could confirm each other. The leader is the better. */
typedef struct {
    Runner leader, witness;
    Likeness likeness;
} Pair;

typedef struct {
    Pair pair;
    Runner better_free; /* with no symmetry, if it is clearly better */
    double group_gain;  /* on its band */
    bool is_confirmed, is_over;
} Standing;

static bool always_has_halves(const Race *race) {
    return race->rules->always_has_halves || race->options->goes_on;
}

static bool is_clearly_better(Runner first, const Entrant *second) {
    return lead_is_clear(judgement_lead(&first.entrant->judgement, &second->judgement, first.half),
                         runner_gain(first), first.entrant->pose_energy);
}

/* Among those from nothing, but for one. It has no entrant if there is none. */
static Runner best_but(const Race *race, const Loop *loop, int half, const Entrant *left_out) {
    Runner best = {NULL, half};
    for (const Entrant *own = race->entrants; own < race->entrants + race->count; own++)
        if (own != race->given && own != left_out && own->model.lattice == loop->lattice &&
            (!best.entrant || runner_gain((Runner){own, half}) > runner_gain(best)))
            best.entrant = own;
    return best;
}

static Runner best_of(const Race *race, const Loop *loop, int half) {
    return best_but(race, loop, half, NULL);
}

/* The witness is the best of the other half that came from another start, if there is one. */
static bool pair_best(const Race *race, const Loop *loop, Pair *pair) {
    Runner best[HALVES] = {best_of(race, loop, 0), best_of(race, loop, 1)};
    if (!best[0].entrant || !best[1].entrant)
        return FAIL("no trial has ended");
    Runner leader = best[runner_gain(best[1]) > runner_gain(best[0])];
    *pair = (Pair){leader,
                   best_but(race, loop, other_half(leader.half),
                            leader.entrant->is_joint ? leader.entrant : NULL),
                   .likeness.correlation = 0};
    pair->likeness.period = 2 * loop->lattice->setup->radius;
    return !pair->witness.entrant ||
           compare_runners(&race->arena, pair->leader, pair->witness, &pair->likeness);
}

/* A reference leads unless a search from nothing does clearly better. It is confirmed only if such
 * a search, on the other half, came to the same map. */
static bool pair_reference(const Race *race, Pair *pair) {
    Pair best = {.likeness.correlation = -INFINITY};
    for (int half = 0; half < HALVES; half++) {
        Runner own = best_of(race, race->arena.loop, half);
        if (own.entrant && is_clearly_better(own, race->given))
            return true;
    }
    for (int half = 0; half < HALVES; half++) {
        Pair own = {{race->given, other_half(half)},
                    best_of(race, race->arena.loop, half),
                    .likeness.correlation = 0};
        if (!compare_runners(&race->arena, own.leader, own.witness, &own.likeness))
            return false;
        best = own.likeness.correlation > best.likeness.correlation ? own : best;
    }
    *pair = best;
    return true;
}

/* A group allows a higher band. What it gains there counts only as far as it makes up for the
 * surroundings. */
static bool check_group(const Race *race, Standing *standing) {
    const Arena *arena = &race->arena;
    const Pair *pair = &standing->pair;
    Judgement judgement = {0};
    bool ok = true;
    for (int half = 0; half < HALVES && ok && pair->leader.entrant; half++) {
        Runner own = best_of(race, arena->free_loop, half),
               rival = pair->leader.half == half || pair->leader.entrant->is_joint ? pair->leader
                                                                                   : pair->witness;
        if (!own.entrant || !rival.entrant)
            continue;
        ok = judge_within(arena, rival.entrant, own.entrant->model.band, &judgement);
        if (!ok)
            break;
        Lead lead = judgement_lead(&own.entrant->judgement, &judgement, half);
        lead.mean -= fmax(0, fmin(judgement_lead(&rival.entrant->judgement, &judgement, half).mean,
                                  SURROUNDINGS_SHARE * own.entrant->pose_energy));
        if (lead_is_clear(lead, runner_gain(own), own.entrant->pose_energy)) {
            standing->better_free = own;
            standing->group_gain = judgement.totals[half] / judgement.copies[half];
        }
    }
    judgement_free(&judgement);
    return ok;
}

static bool take_standing(const Race *race, Standing *standing) {
    const Arena *arena = &race->arena;
    Pair *pair = &standing->pair, free_pair = {0};
    *standing = (Standing){0};
    if (!pair_best(race, arena->loop, pair) || (race->given && !pair_reference(race, pair)))
        return false;
    if (arena->free_loop != arena->loop && !check_group(race, standing))
        return false;
    if (standing->better_free.entrant && !pair_best(race, arena->free_loop, &free_pair))
        return false;
    standing->is_confirmed =
        !standing->better_free.entrant && pair->likeness.correlation > race->rules->least_likeness;
    standing->is_over = standing->is_confirmed || free_pair.likeness.correlation > SAME_MAP;
    return true;
}

/* A field that is jammed with copies of the wrong sign has the right power spectrum, and its gain
 * is overstated, since the gas hardly moves. But it gives no evidence. So the last trial is
 * replaced only by one that does. */
static bool try_other_sign(Race *race, int number, TrialPlan plan) {
    Entrant *last = &race->entrants[race->count - 1], other = {0};
    plan.sign = -model_mass(&last->model);
    /* The jury took its noise from the first entrant. */
    race->arena.jury *= race->given != NULL;
    bool ok = enter_from_nothing(&race->arena, &other, false, number, plan),
         replaces = ok && evidence_strength(&race->arena.evidence) >= LEAST_EVIDENCE;
    entrant_free(replaces ? last : &other);
    if (replaces)
        *last = other;
    return ok;
}

/* With a group, every second trial begins without it. */
static bool run_trial(Race *race, int number, int most) {
    Arena *arena = &race->arena;
    bool has_group = arena->free_loop != arena->loop, is_free = has_group && number % 2 == 0;
    int turn = has_group ? number / 2 : number;
    TrialPlan plan = {SEARCH_NOISE, race->rules->lingers,
                      .patience = race->rules->first_patience + race->rules->more_patience * turn};
    loop_enter_phase(is_free ? arena->free_loop : arena->loop, trial_steps(plan),
                     "trial %d of at most %d", number + 1, most);
    const Setup *setup = arena->loop->lattice->setup;
    if (number > 0 && setup->model == MODEL_MTD && !setup->is_projected &&
        evidence_strength(&arena->evidence) < LEAST_EVIDENCE)
        return try_other_sign(race, number, plan);
    Entrant *entrant = &race->entrants[race->count++];
    return enter_from_nothing(arena, entrant, is_free, turn + race->options->earlier_trials,
                              plan) &&
           (!is_free || enter_on_axes(arena, &race->entrants[race->count++], entrant));
}

static bool run_race(Race *race, int most, Start *start, Standing *standing) {
    const Grid *reference = race->options->reference;
    race->given = reference ? &race->entrants[race->count++] : NULL;
    if (!arena_init(&race->arena) ||
        (reference &&
         !enter_from_reference(&race->arena, race->given, reference,
                               race->options->is_own_reference, &start->moved_reference)))
        return false;
    if (race->options->earlier &&
        !enter_onward(&race->arena, &race->entrants[race->count++], race->options->earlier))
        return false;
    do {
        if (!run_trial(race, start->trials++, most))
            return false;
        start->average.evidence = evidence_strength(&race->arena.evidence);
        if (start->average.evidence >= LEAST_EVIDENCE && !take_standing(race, standing))
            return false;
    } while (start->trials < (standing->pair.leader.entrant ? most : min_int(2, most)) &&
             !standing->is_over);
    return standing->pair.leader.entrant || !always_has_halves(race) ||
           pair_best(race, race->arena.loop, &standing->pair);
}

/* With no axes to hold it, a trial drifts from its reference by some tenths of a pixel. */
static bool return_to_reference(const RaceOptions *options, Grid *map) {
    const Lattice *lattice = options->loop->lattice;
    Pose pose;
    return lattice->symmetry.order > 1 ||
           (register_signals(lattice->core_kernels, options->reference, map, lattice->setup->radius,
                             false, &pose) &&
            signal_pull_back(map, &pose, map));
}

static bool conclude(const Race *race, const Standing *standing, Pool *pool, Start *start) {
    const Pair *pair = &standing->pair;
    const Model *model = &pair->leader.entrant->model;
    Average *average = &start->average;
    Likeness limit = pair->likeness;
    bool is_given = pair->leader.entrant == race->given;
    start->band = model->band;
    start->copies = average->copies = loop_all_copies(race->arena.loop, model);
    start->gain = standing->better_free.entrant ? standing->group_gain : runner_gain(pair->leader);
    start->lacks_symmetry = standing->better_free.entrant != NULL;
    start->free_gain = start->lacks_symmetry ? runner_gain(standing->better_free) : 0;
    start->dropped_reference = race->given && !is_given;
    if (start->lacks_symmetry &&
        !compare_runners(&race->arena, pair->leader, standing->better_free, &limit))
        return false;
    average->share = 1;
    average->priors = model->priors;
    average->agreement = standing->is_confirmed ? 0 : limit.period;
    if (!runner_signal(&race->arena, pair->leader, NULL, pool, &average->signal))
        return false;
    start->outline = pair->leader.entrant->outline;
    start->has_halves = (standing->is_confirmed || always_has_halves(race)) &&
                        pair->witness.entrant && !pair->leader.entrant->is_joint &&
                        !pair->witness.entrant->is_joint;
    return start->has_halves ? join_runners(&race->arena, pair->leader, pair->witness,
                                            &pair->likeness, pool, average)
                             : !is_given || return_to_reference(race->options, &average->signal);
}

bool race_starts(const RaceOptions *options, Pool *pool, Start *start) {
    *start = (Start){0};
    int most = options->most_trials ? options->most_trials
                                    : USUAL_TRIALS * (options->free_loop != options->loop ? 2 : 1);
    Race race = {options,
                 options->loop->lattice->setup->is_projected ? &FOR_PROJECTIONS : &FOR_SIGNALS,
                 {options->loop, options->free_loop, options->goes_on, .jury = 0},
                 .entrants = POOL_NEW(pool, Entrant, (2 * most + 2))};
    Standing standing = {0};
    bool ok = race.entrants && run_race(&race, most, start, &standing) &&
              (!standing.pair.leader.entrant || conclude(&race, &standing, pool, start));
    for (int i = 0; i < race.count; i++)
        entrant_free(&race.entrants[i]);
    return ok;
}

bool start_has_signal(const Start *start) {
    return start->average.evidence >= LEAST_EVIDENCE ||
           FAIL(
               "there is no sign of a signal: what was learnt does not fit unseen particles better "
               "than it fits noise (evidence %.1f, where %g is needed). The data may be noise "
               "alone, the copies too few or too faint, or the radius wrong",
               evidence_as_told(start->average.evidence), LEAST_EVIDENCE);
}
