#include "common/likelihood/optimise/group_choice.h"

#include "common/likelihood/optimise/entrants.h"
#include "common/likelihood/optimise/race.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Trials from nothing with no symmetry, and their patience in rounds. */
enum { FREE_TRIALS = 2, PATIENCE = 3 };
/* A sweep over the groups is repeated from its best map while that clearly gains. */
enum { MOST_SWEEPS = 3 };
/* Groups that search from nothing to settle a tie, at most. */
enum { MOST_RIVALS = 3 };
/* The share of what is not round in the best map that a group must keep, to be trained from it. A
 * true group removes only the map's noise. */
#define LEAST_KEPT 0.4
/* The copies of each half that judge. Groups differ by far less than right and wrong maps do. */
#define JURY_COPIES 1500.0
/* The most of each half in a step of the last round. */
#define POLISHING_COPIES 1000.0
/* A group is refuted if it loses this many standard errors, and this share of the energy that shows
 * a pose, by which two right maps can differ. */
#define REFUTING_ERRORS 3.0
#define REFUTING_SHARE 0.005
/* The same share. A map that shows no pose at all loses about twice as much. */
#define FAR_BEHIND 0.3

typedef struct {
    Setup setup;
    Lattice lattice;
    Entrant entrant; /* its best */
    int searches;    /* from nothing */
    bool is_tried;
    bool is_flattered; /* by tied halves, so that it is only a source for others */
} Group;

typedef struct {
    Arena arena; /* of the group that is no symmetry, which is the first */
    Group groups[TRIED_GROUPS];
    Group *best;
    Pool pool;
} Contest;

static int compare_orders(const void *first, const void *second) {
    Symmetry own, other;
    return symmetry_make(&own, first) && symmetry_make(&other, second) && own.order != other.order
               ? own.order - other.order
               : strcmp(first, second);
}

/* By rising order, so that a subgroup comes first. */
static bool list_groups(Contest *contest, const Lattice *lattice) {
    char names[TRIED_GROUPS][SYMMETRY_NAME_SIZE] = {"T", "O", "I"};
    for (int i = 0; i < 2 * MOST_TRIED_FOLD - 1; i++)
        snprintf(names[3 + i], sizeof *names, "%c%d", i % 2 ? 'D' : 'C', 1 + (i + 1) / 2);
    qsort(names, TRIED_GROUPS, sizeof *names, compare_orders);
    for (int i = 0; i < TRIED_GROUPS; i++) {
        Group *group = &contest->groups[i];
        group->setup = *lattice->setup;
        memcpy(group->setup.symmetry, names[i], sizeof *names);
        if (!lattice_init(&group->lattice, &contest->pool, &group->setup, lattice->core_kernels))
            return false;
    }
    return true;
}

static Lead lead_over(const Entrant *first, const Entrant *second) {
    return judgement_lead(&first->judgement, &second->judgement, HALVES);
}

static bool refutes(const Entrant *better, const Entrant *entrant) {
    Lead lead = lead_over(better, entrant);
    return lead.mean > REFUTING_ERRORS * lead.error + REFUTING_SHARE * better->pose_energy;
}

static bool is_supported(const Contest *contest, const Group *group) {
    return group->is_tried && !refutes(&contest->best->entrant, &group->entrant);
}

static void find_best(Contest *contest) {
    contest->best = contest->groups;
    for (Group *group = contest->groups; group < contest->groups + TRIED_GROUPS; group++)
        if (group->is_tried && lead_over(&group->entrant, &contest->best->entrant).mean > 0)
            contest->best = group;
}

/* Takes the entrant over. */
static void keep_better(Contest *contest, Group *group, Entrant *entrant) {
    bool replaces = !group->is_tried || (group->is_flattered && !entrant->is_joint) ||
                    lead_over(entrant, &group->entrant).mean > 0;
    entrant_free(replaces ? &group->entrant : entrant);
    if (!replaces)
        return;
    group->entrant = *entrant;
    group->is_flattered = entrant->is_joint;
    group->entrant.is_joint = false;
    group->is_tried = true;
    find_best(contest);
}

/* The arena of one group, on the data of the contest. Free its loop. */
static bool open_arena(const Contest *contest, const Group *group, int band, Loop *loop,
                       Arena *arena) {
    const Loop *free_loop = contest->arena.loop;
    *loop = (Loop){&group->lattice,    free_loop->store, free_loop->seed,
                   free_loop->threads, .is_rough = true, .observe = free_loop->observe};
    *arena = contest->arena;
    arena->never_ties = true;
    arena->are_few = false;
    arena->last_bands[0] = band;
    if (group == contest->groups)
        return true;
    arena->loop = loop;
    return loop_init(loop, 1, 0);
}

/* From the source's map or, with none, from nothing. A band of 0 is as wide as the trial needs. */
static bool try_group(Contest *contest, Group *group, const Entrant *source, int band) {
    Loop loop;
    Arena arena;
    Entrant entrant = {0};
    TrialPlan plan = {SEARCH_NOISE, true, .patience = PATIENCE};
    bool ok = open_arena(contest, group, band, &loop, &arena);
    loop_enter_phase(arena.loop, trial_steps(plan), "a trial with %s", group->setup.symmetry);
    ok = ok && (source ? enter_on_axes(&arena, &entrant, source)
                       : enter_from_nothing(&arena, &entrant, false, group->searches++, plan));
    contest->arena.evidence = arena.evidence;
    loop_free(&loop);
    if (ok)
        keep_better(contest, group, &entrant);
    else
        entrant_free(&entrant);
    return ok;
}

/* With no symmetry, a search seldom finds a molecule that is nearly round. So the groups of those
 * search too and, unless they are far behind, again in as wide a band as they need. All others
 * then take the band of the best map. */
static bool search_with_group(Contest *contest, Group *group) {
    const Entrant *best = &contest->best->entrant;
    return try_group(contest, group, NULL, contest->arena.last_bands[0]) &&
           (lead_over(best, &group->entrant).mean > FAR_BEHIND * best->pose_energy ||
            try_group(contest, group, NULL, 0));
}

static bool search(Contest *contest, const Grid *reference) {
    Arena *arena = &contest->arena;
    bool ok = true, was_moved;
    for (int trial = 0; trial < FREE_TRIALS + (reference != NULL) && ok; trial++) {
        Entrant entrant = {0};
        TrialPlan plan = {SEARCH_NOISE, true, .patience = PATIENCE};
        loop_enter_phase(arena->loop, trial_steps(plan), "trial %d with no symmetry", trial + 1);
        ok = trial < FREE_TRIALS
                 ? enter_from_nothing(arena, &entrant, false, trial, plan)
                 : enter_from_reference(arena, &entrant, reference, false, &was_moved);
        if (ok)
            keep_better(contest, contest->groups, &entrant);
        else
            entrant_free(&entrant);
    }
    for (Group *group = contest->groups; group < contest->groups + TRIED_GROUPS && ok; group++)
        ok = !strchr("TOI", *group->setup.symmetry) || search_with_group(contest, group);
    return ok;
}

static bool contains(const Group *group, const Group *part) {
    return symmetry_contains(&group->lattice.symmetry, &part->lattice.symmetry);
}

/* A true group may lose to a larger one, which has less noise, but not to a smaller one. */
static bool is_false(const Contest *contest, const Group *group) {
    for (const Group *less = contest->groups; less < group && group->is_tried; less++)
        if (less->is_tried && refutes(&less->entrant, &group->entrant))
            return !contains(contest->best, group);
    return false;
}

/* A trial from nothing may have failed by chance, so that does not rule its own group out. */
static bool is_ruled_out(const Contest *contest, const Group *group, bool is_first_sweep) {
    for (const Group *part = contest->groups; part < group + !is_first_sweep; part++)
        if (contains(group, part) && is_false(contest, part))
            return true;
    return false;
}

/* What breaks the best group shows in one of its largest subgroups, or else with no symmetry. */
static bool lies_deep_in_best(const Contest *contest, const Group *group) {
    for (const Group *own = group + 1; own < contest->best && group != contest->groups; own++)
        if (contains(contest->best, own) && contains(own, group))
            return true;
    return false;
}

static bool try_from_best(Contest *contest, Group *group) {
    const Entrant *best = &contest->best->entrant;
    const Lattice *lattice = &group->lattice;
    double kept = 1;
    return (contains(contest->best, group) ||
            uneven_share_kept(lattice->core_kernels, best->whitened,
                              lattice->setup->radius / best->voxel, &lattice->symmetry, &kept)) &&
           (kept < LEAST_KEPT || try_group(contest, group, best, best->model.band));
}

static bool sweep(Contest *contest, bool is_first, bool *has_gained) {
    bool ok = true;
    *has_gained = false;
    for (Group *group = contest->groups; group < contest->groups + TRIED_GROUPS && ok; group++) {
        const Group *before = contest->best;
        ok = is_ruled_out(contest, group, is_first) || lies_deep_in_best(contest, group) ||
             try_from_best(contest, group);
        *has_gained |= ok && contest->best != before && group != contest->groups &&
                       refutes(&contest->best->entrant, &before->entrant);
    }
    return ok;
}

static bool sweep_while_it_gains(Contest *contest) {
    bool ok = true, has_gained = true;
    for (int count = 0; count < MOST_SWEEPS && has_gained && ok; count++)
        ok = sweep(contest, count == 0, &has_gained);
    return ok;
}

static bool polish_group(Contest *contest, Group *group) {
    Loop loop;
    Arena arena;
    bool ok = open_arena(contest, group, group->entrant.model.band, &loop, &arena) &&
              entrant_polish(&arena, &group->entrant, POLISHING_COPIES);
    loop_free(&loop);
    return ok;
}

/* A short training leaves more noise in a smaller group, which hides what little breaks a larger
 * one. Where only no symmetry is left, there is nothing to hide. */
static bool polish(Contest *contest) {
    bool is_left[TRIED_GROUPS] = {true}, has_rival = false;
    for (int i = 1; i < TRIED_GROUPS; i++)
        has_rival |= is_left[i] = is_supported(contest, &contest->groups[i]);
    for (int i = 0; i < TRIED_GROUPS && has_rival; i++)
        if (is_left[i] && !polish_group(contest, &contest->groups[i]))
            return false;
    find_best(contest);
    return true;
}

/* A supported group that lies in no other supported one. */
static bool is_maximal(const Contest *contest, const Group *group) {
    for (const Group *own = group + 1; own < contest->groups + TRIED_GROUPS; own++)
        if (is_supported(contest, own) && contains(own, group))
            return false;
    return is_supported(contest, group);
}

/* The largest group that lies in every maximal one. */
static const Group *shared_group(const Contest *contest) {
    const Group *end = contest->groups + TRIED_GROUPS, *shared = contest->groups;
    for (const Group *group = contest->groups; group < end; group++) {
        bool lies_in_all = group->is_tried;
        for (const Group *own = contest->groups; own < end; own++)
            lies_in_all &= !is_maximal(contest, own) || contains(own, group);
        shared = lies_in_all ? group : shared;
    }
    return shared;
}

/* Groups that exclude each other fit alike if all have set out from one wrong map. So each of the
 * best searches for itself. */
static bool settle_rivals(Contest *contest) {
    for (int count = 0; count < MOST_RIVALS && !is_maximal(contest, shared_group(contest));
         count++) {
        Group *rival = NULL;
        for (Group *own = contest->groups; own < contest->groups + TRIED_GROUPS; own++)
            if (is_maximal(contest, own) && !own->searches &&
                (!rival || lead_over(&own->entrant, &rival->entrant).mean > 0))
                rival = own;
        if (!rival)
            break;
        if (!try_group(contest, rival, NULL, 0) ||
            (contest->best == rival && is_maximal(contest, shared_group(contest)) &&
             !sweep_while_it_gains(contest)))
            return false;
    }
    return true;
}

static int compare_leads(const void *first, const void *second) {
    double own = ((const GroupVerdict *)first)->lead.mean,
           other = ((const GroupVerdict *)second)->lead.mean;
    return (own < other) - (own > other);
}

static void conclude(const Contest *contest, GroupChoice *choice) {
    const Group *chosen = shared_group(contest);
    *choice = (GroupChoice){.count = 1, .is_ambiguous = !is_maximal(contest, chosen)};
    for (const Group *group = contest->groups; group < contest->groups + TRIED_GROUPS; group++) {
        if (!group->is_tried)
            continue;
        GroupVerdict *verdict = &choice->at[group == chosen ? 0 : choice->count++];
        *verdict = (GroupVerdict){.lead = lead_over(&group->entrant, &chosen->entrant),
                                  .is_supported = is_supported(contest, group)};
        memcpy(verdict->name, group->setup.symmetry, sizeof verdict->name);
    }
    qsort(choice->at + 1, (size_t)choice->count - 1, sizeof *choice->at, compare_leads);
}

bool choose_group(Loop *loop, const Grid *reference, GroupChoice *choice) {
    Pool pool = {0};
    Contest *contest = POOL_NEW(&pool, Contest, 1);
    if (!contest)
        return false;
    Arena *arena = &contest->arena;
    *arena = (Arena){loop, loop, .least_jury = JURY_COPIES};
    bool ok = list_groups(contest, loop->lattice) && arena_init(arena);
    arena->last_bands[0] = arena->last_bands[1] = widest_grid(loop->lattice);
    ok = ok && search(contest, reference) &&
         start_has_signal(&(Start){.average.evidence = evidence_strength(&arena->evidence)});
    if ((ok = ok && sweep_while_it_gains(contest) && settle_rivals(contest) && polish(contest)))
        conclude(contest, choice);
    for (int i = 0; i < TRIED_GROUPS; i++)
        entrant_free(&contest->groups[i].entrant);
    pool_free(&contest->pool);
    pool_free(&pool);
    return ok;
}
