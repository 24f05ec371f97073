#include "common/likelihood/start/classes.h"

#include "common/likelihood/model/tuning.h"
#include "common/likelihood/start/blend.h"
#include "common/likelihood/start/tuning.h"

typedef struct {
    const RaceOptions *options;
    Pool *pool;
    Blend blend;
    Start starts[MAX_CLASSES_3D];    /* with no map until the class has raced */
    bool *has_raced[MAX_CLASSES_3D]; /* each member, with the class */
    uint64_t races;
} Search;

/* The gain of each held-out member. They must be seated. */
typedef struct {
    double at[MOST_HELD_OUT];
} Gains;

static Gains gains_under(const Blend *blend, const Mixture *mixture) {
    Gains gains = {0};
    for (int member = 0; member < blend->count; member++)
        gains.at[member] = blend_gain(blend, mixture, member);
    return gains;
}

typedef struct {
    double mean, error;
} Lead;

static Lead lead_of(const Gains *first, const Gains *second, int count) {
    double mean = 0, squares = 0;
    for (int member = 0; member < count; member++) {
        double lead = first->at[member] - second->at[member];
        mean += lead / count;
        squares += square(lead) / count;
    }
    return (Lead){mean, sqrt(fmax(0, squares - square(mean)) / count)};
}

static bool is_clear(Lead lead, double margin) {
    return lead.mean > fmax(margin, CLEAR_ERRORS * lead.error);
}

static bool seat_held_out(Blend *blend) {
    return blend_seat_first(blend, blend->trainer.sample->held_out);
}

/* The one map is judged as its race left it, which favours it, and in the noise that it left. */
static bool try_second_class(Blend *blend, const Start *start, double *gain) {
    if (!blend_seat_next(blend, TRIED_SPLIT_BATCHES))
        return false;
    mixture_update_junk(&blend->mixture, &blend->tally);
    JunkPrior junk = blend->mixture.junk;
    blend->handicaps[0] = junk.handicap;
    Mixture single = blend->mixture;
    if (!blend_split(blend, 0, 1, TRIED_HEIR_STEPS))
        return false;
    Mixture split = blend->mixture;
    blend->mixture = single;
    if (!seat_held_out(blend))
        return false;
    Gains one = gains_under(blend, &single);
    blend->mixture = split;
    for (int round = 0; round < TRIED_ROUNDS; round++) {
        if (!blend_train(blend, TRIED_STEPS))
            return false;
        blend->precision = start->precision;
        blend->mixture.junk = junk;
        if (!seat_held_out(blend))
            return false;
        Gains two = gains_under(blend, &blend->mixture);
        Lead lead = lead_of(&two, &one, blend->count);
        if (is_clear(lead, CLEAR_GAIN + MODEL_ERROR * fabs(start->gain)))
            *gain = lead.mean;
        if (*gain > 0 || lead.mean < 0)
            break;
    }
    return true;
}

/* Each race draws afresh. With too few members there is none, and no map. */
static bool race_members(Search *search, Members members, const Grid *own_map, Start *start) {
    RaceOptions options = *search->options;
    Sample part;
    *start = (Start){0};
    if (members.count < LEAST_SAMPLED)
        return true;
    if (!sample_part(options.sample, members.at, members.count, search->pool, &part))
        return false;
    part.seed += ++search->races << 32;
    options.sample = &part;
    options.reference = own_map;
    options.is_own_reference = own_map != NULL;
    options.most_trials = own_map ? options.most_trials : 1;
    return race_starts(&options, search->pool, start);
}

/* Classes that are much alike part slowly. */
static bool part_classes(Blend *blend) {
    for (int round = 0; round < PARTING_ROUNDS; round++) {
        if (!blend_train(blend, JOINT_STEPS))
            return false;
        if (classes_are_distinct(&blend->mixture, &blend->tally))
            break;
    }
    return true;
}

/* An heir grows from its parent's map in one round, and from nothing in the next. */
static bool split_one(Search *search, int round) {
    Blend *blend = &search->blend;
    int order[MAX_CLASSES_3D], occupied = occupied_classes(&blend->mixture);
    if (!blend_seat_next(blend, SPLIT_BATCHES))
        return false;
    rank_worst_explained(&blend->mixture, &blend->tally, order);
    int parent = order[round / 2 % occupied], heir = order[occupied];
    Start fresh = {0};
    if (round % 2 && !race_members(search, blend_worst_explained(blend, parent), NULL, &fresh))
        return false;
    search->starts[heir] = (Start){0};
    if (fresh.map.values)
        blend_admit(blend, parent, heir);
    return (fresh.map.values ? blend_take_start(blend, heir, &fresh)
                             : blend_split(blend, parent, heir, HEIR_STEPS)) &&
           part_classes(blend);
}

/* Vacates the classes that the held-out members can do without, the smallest first. Until a class
 * has raced, it does not have to beat the lumps. */
static bool vacate_needless(Blend *blend, bool counts_lumps) {
    Mixture *mixture = &blend->mixture;
    JunkPrior junk = mixture->junk;
    int order[MAX_CLASSES_3D];
    if (!seat_held_out(blend))
        return false;
    mixture->junk.handicap = counts_lumps ? junk.handicap : INFINITY;
    rank_classes(mixture->shares, mixture->count, order);
    for (int rank = occupied_classes(mixture) - 1; rank >= 0 && occupied_classes(mixture) > 1;
         rank--) {
        Mixture without = *mixture;
        without.shares[order[rank]] = 0;
        mixture_normalise(&without);
        Gains all = gains_under(blend, mixture), others = gains_under(blend, &without);
        if (!is_clear(lead_of(&all, &others, blend->count),
                      LEAST_CLASS_GAIN * mixture->shares[order[rank]]))
            *mixture = without;
    }
    mixture->junk = junk;
    return true;
}

/* Notes the members with which a class is about to race, unless they are much the same as before.
 */
static bool enter_members(Search *search, int index, Members members) {
    bool *has_raced = search->has_raced[index];
    int count = search->options->sample->count, changed = members.count;
    for (int member = 0; member < count; member++)
        changed += has_raced[member];
    for (int i = 0; i < members.count; i++)
        changed -= 2 * has_raced[members.at[i]];
    if (search->starts[index].map.values && changed < CHANGED_SHARE * members.count)
        return false;
    for (int member = 0; member < count; member++)
        has_raced[member] = false;
    for (int i = 0; i < members.count; i++)
        has_raced[members.at[i]] = true;
    return true;
}

/* A class that cannot race keeps its map, and nothing confirms it. */
static bool race_class(Search *search, int index, Members members) {
    Blend *blend = &search->blend;
    Start *start = &search->starts[index];
    Grid map;
    if (!trial_full_map(&blend->trainer, &blend->trials[index], search->pool, &map) ||
        !race_members(search, members, &map, start))
        return false;
    start->dropped_reference = start->moved_reference = false;
    if (start->map.values)
        return blend_take_start(blend, index, start);
    double radius = blend->trainer.sample->setup->radius;
    *start = (Start){map, usual_outline(radius), .agreement = 2 * radius, .finds = 1};
    return true;
}

static bool race_classes(Search *search, bool *has_changed) {
    Blend *blend = &search->blend;
    *has_changed = false;
    if (!blend_seat_first(blend, search->options->sample->count))
        return false;
    for (int index = 0; index < blend->mixture.count; index++) {
        Members members = blend_copies(blend, index);
        if (class_is_vacant(&blend->mixture, index) || !enter_members(search, index, members))
            continue;
        *has_changed = true;
        if (!race_class(search, index, members))
            return false;
    }
    return true;
}

static bool search_classes(Search *search) {
    Blend *blend = &search->blend;
    const Mixture *mixture = &blend->mixture;
    bool ok = blend_train(blend, SETTLING_STEPS), has_changed = true;
    for (int round = 0; round < CLASS_ROUNDS && ok; round++) {
        int vacancies = round < SPLITTING_ROUNDS ? mixture->count - occupied_classes(mixture) : 0;
        if (!vacancies && !has_changed)
            break;
        for (int split = 0; split < vacancies && ok; split++)
            ok = split_one(search, round);
        ok = ok && (!vacancies || vacate_needless(blend, false)) &&
             race_classes(search, &has_changed) &&
             (!has_changed || (blend_train(blend, SETTLING_STEPS) && vacate_needless(blend, true)));
    }
    return ok;
}

/* The vacant classes share the largest one's map and copies, for refinement to part them if it can.
 */
static void conclude(const Search *search, ClassStarts *found) {
    const Mixture *mixture = &search->blend.mixture;
    int order[MAX_CLASSES_3D];
    rank_classes(mixture->shares, mixture->count, order);
    found->distinct = occupied_classes(mixture);
    for (int rank = 0; rank < mixture->count; rank++) {
        int index = order[rank < found->distinct ? rank : 0];
        found->starts[rank] = search->starts[index];
        found->shares[rank] =
            mixture->shares[index] / (index == *order ? 1 + mixture->count - found->distinct : 1);
    }
}

bool find_class_starts(const RaceOptions *options, int classes, Pool *pool, ClassStarts *found) {
    RaceOptions first = *options;
    first.most_trials = classes > 1 ? FIRST_TRIALS : options->most_trials;
    *found = (ClassStarts){.shares = {1}, .distinct = 1};
    Search *search = POOL_NEW(pool, Search, 1);
    if (!search || !race_starts(&first, pool, found->starts) || !start_has_signal(found->starts))
        return false;
    search->options = options;
    search->pool = pool;
    for (int index = 0; index < classes; index++)
        search->has_raced[index] = POOL_NEW(pool, bool, options->sample->count);
    bool ok = blend_init(&search->blend, options, max_int(2, classes), found->starts) &&
              !pool->failed &&
              (classes > 1 ? search_classes(search)
                           : try_second_class(&search->blend, found->starts, &found->second_gain));
    if (ok && classes > 1)
        conclude(search, found);
    blend_free(&search->blend);
    return ok;
}
