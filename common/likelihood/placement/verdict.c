#include "common/likelihood/placement/verdict.h"

/* In nats: a lead that leaves no doubt. */
#define AMPLE_LEAD 20.0

Verdict verdict_of(const ItemWorker *worker, double log_site_prior) {
    const Model *model = worker->tables->model;
    const Posterior *posterior = &worker->posterior;
    Verdict verdict = {.lump = lump_fit(&posterior->power, posterior->log_ratio - log_site_prior)};
    verdict.junk_odds = log_site_prior + junk_log_odds(model->priors.junk, &verdict.lump,
                                                       model->lattice->setup->model != MODEL_MTD);
    verdict.is_junk = verdict.junk_odds > posterior->log_ratio;
    return verdict;
}

int likeliest_class(const Posterior *posterior) {
    int best = posterior->best.class_index;
    for (int index = 0; index < posterior->tables->model->classes; index++)
        best = posterior->classes[index] > posterior->classes[best] ? index : best;
    return best;
}

/* By how much a class's likelihood exceeds that of all the others. */
static double lead_of(const Posterior *posterior, int own) {
    const Model *model = posterior->tables->model;
    double others = 1e-300;
    for (int index = 0; index < model->classes; index++)
        others += index != own && model_has_class(model, index)
                      ? posterior->classes[index] / model->shares[index]
                      : 0;
    return log(posterior->classes[own] / model->shares[own] / others + 1e-300);
}

/* The stored sums of images and volumes keep their W by its size and its direction. */
static void tally_weight(const Lattice *lattice, const Cut *cut, const Posed *drawn,
                         ReferenceSums *sums) {
    Wedge wedge = lattice->setup->wedge;
    ByShell weights = cut_weights(lattice, cut, MAX_BAND);
    double squared = square(drawn->contrast) + drawn->contrast_variance,
           scale = squared / lattice_factor(lattice) /
                   (wedge_is_set(wedge) ? (wedge.high - wedge.low) / 180 : 1);
    weights.at[0] *= 2;
    for (int knot = 0; knot < KNOTS; knot++) {
        double place = fmin(cut->band, knot_frequency(knot) * lattice->box);
        int shell = (int)place;
        sums->weight.at[knot] +=
            scale *
            (weights.at[shell] + (place - shell) * (weights.at[shell + 1] - weights.at[shell]));
    }
    if (!wedge_is_set(wedge))
        return;
    Directions directions;
    float measured[DIRECTIONS];
    directions_init(&directions);
    directions_measured(&directions, wedge, &drawn->pose.rotation, measured);
    for (int i = 0; i < DIRECTIONS; i++)
        sums->coverage[i] += squared * measured[i];
}

/* A new class has its parent's map and share, so the posterior holds for both. It takes lumps too,
 * since a second species looks like them until it has a class. Sets the factor of each class in the
 * gradient, and gives the class of the drawn copy. */
static int share_out(const ItemWorker *worker, const Verdict *verdict, double *factors,
                     bool *is_junk) {
    const Model *model = worker->tables->model;
    double chance = 1 / (1 + exp(verdict->junk_odds - worker->posterior.log_ratio));
    int own = worker->posterior.drawn.class_index;
    *is_junk = verdict->is_junk;
    for (int index = 0; index < model->classes; index++)
        factors[index] = chance;
    for (int index = 0; index < model->classes; index++) {
        const ClassSplit *split = &model->splits[index];
        if (!split->is_due)
            continue;
        bool moves = verdict->lump.misfit >= split->least_misfit &&
                     !lump_is_empty(&verdict->lump, verdict->is_junk),
             is_own = own == index || own == split->new_class;
        factors[index] = moves ? 0 : 2 * chance;
        factors[split->new_class] = moves ? 2 * (is_own ? 1 : chance) : 0;
        own = !is_own ? own : moves ? split->new_class : index;
        *is_junk &= !(is_own && moves);
    }
    return own;
}

void verdict_tally(ItemWorker *worker, const Verdict *verdict, Query query, const double shift[3]) {
    const Lattice *lattice = worker->tables->model->lattice;
    const Posterior *posterior = &worker->posterior;
    const Posed *drawn = &posterior->drawn;
    AlignedSums *tallies = worker->gradient.tallies;
    bool is_junk;
    double factors[MAX_CLASSES];
    int own = share_out(worker, verdict, factors, &is_junk);
    ClassTally *tally = &tallies->tally.of[own];
    /* An empty box says nothing about how well a class fits. */
    if (!lump_is_empty(&verdict->lump, verdict->is_junk))
        misfits_add(&tally->misfits, verdict->lump.misfit);
    tallies->tally.junk += is_junk;
    if (is_junk)
        return;
    tally->copies++;
    tally->leads += fmin(AMPLE_LEAD, fmin(lead_of(posterior, drawn->class_index),
                                          posterior->log_ratio - verdict->junk_odds));
    tally->unexplained += verdict->lump.unexplained;
    ReferenceSums *sums = &tallies->of[reference_of(own, posterior->half)];
    reference_sums_add_copy(sums, &drawn->pose.rotation, shift, drawn->contrast,
                            drawn->contrast_variance);
    if (lattice->setup->model != MODEL_MTD)
        sums->shift_squares += posterior->shift_square - dot_product(shift, shift);
    if (query.keeps_weights && !lattice->setup->is_projected)
        tally_weight(lattice, &worker->room.cut, drawn, sums);
}

bool verdict_add(ItemWorker *worker, const Verdict *verdict, Query query) {
    bool is_junk;
    double factors[MAX_CLASSES];
    share_out(worker, verdict, factors, &is_junk);

    return is_junk || !query.adds ||
           posterior_add(&worker->posterior, &worker->room.cut, factors, &worker->gradient);
}
