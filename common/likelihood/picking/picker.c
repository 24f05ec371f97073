#include "common/likelihood/picking/picker.h"

#include "common/likelihood/model/priors.h"
#include "common/likelihood/placement/placement.h"
#include "common/likelihood/placement/sites.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* An empty box costs a map less than a lost copy does, so copies are kept from this probability. */
#define LEAST_PROBABILITY 0.18
/* The least deviation of a copy's contrast, since a reference fits other micrographs less well. */
#define LEAST_CONTRAST_DEVIATION 0.15
/* In cycles a pixel: the band in which a field's noise is matched to the reference's. */
#define LEVELLED_FROM 0.15
#define LEVELLED_TO 0.45
/* A field is fitted again if a fit changes the log of its power by this much, up to so many times.
 */
#define SETTLED_POWER 0.7
enum { MOST_FITS = 3 };
/* A field is useless if it keeps less than this share of the usual power where the search ends. */
#define LEAST_USEFUL_POWER 0.03

bool picker_init(Picker *picker, const Model *reference, uint64_t seed) {
    *picker = (Picker){reference, seed, .tables.certain_share = FINE_SHARE};
    int count = reference->lattice->ends[reference->band];
    picker->sums = (EnvelopeSums){count, POOL_NEW(&picker->pool, float, count),
                                  POOL_NEW(&picker->pool, float, count)};
    return worker_init(&picker->worker, &picker->pool, reference->lattice, &picker->tables,
                       reference->classes);
}

void picker_free(Picker *picker) {
    worker_free(&picker->worker);
    tables_free(&picker->tables);
    buffer_free(&picker->outcome.copies.list);
    pool_free(&picker->pool);
}

static bool look(Picker *picker, Query query) {
    const Lattice *lattice = picker->model.lattice;
    ItemWorker *worker = &picker->worker;
    query.seed = picker->seed;
    query.band = query.judges ? 0 : lattice->top_band;
    query.least_probability = LEAST_PROBABILITY;
    picker->outcome.copies.count = 0;
    aligned_sums_clear(worker->gradient.tallies);
    if (!tables_set(&picker->tables, &picker->model, (Draw){picker->seed, DRAW_GRID, 0, 0}, 1) ||
        !item_from_patch(&worker->item, lattice, &picker->field, lattice->box,
                         &worker->matcher.whole))
        return false;
    if (query.lists)
        worker->item.head.core = box_of_size(picker->field.size);
    return expect_in_field(worker, query, &picker->outcome);
}

/* Gives the field the noise of the reference, by the last residual, and returns the factor. The
 * median over the frequencies is blind to a ring of ice. */
static double level(Picker *picker) {
    const SpectrumSums *residual = &picker->worker.gradient.tallies->residual;
    double ratios[KNOTS];
    size_t count = 0;
    for (int knot = knot_of(ring_of(LEVELLED_FROM)); knot <= knot_of(ring_of(LEVELLED_TO)); knot++)
        if (residual->total.at[knot] > 0)
            ratios[count++] = residual->total.at[knot] / residual->weight.at[knot] /
                              picker->reference->priors.noise.at[knot];
    double factor = count ? 1 / sqrt(gsl_stats_median(ratios, 1, count)) : 1;
    for (size_t i = 0, pixels = volume_of(picker->field.size); i < pixels; i++)
        picker->field.values[i] *= (float)factor;
    return factor;
}

/* A copy is measured against the other half's map, which does not hold its noise, and at a drawn
 * pose, since the likeliest fits that noise too. */
static bool sum_for_envelope(Picker *picker) {
    ItemWorker *worker = &picker->worker;
    Box whole = region_of_whole_copies(picker->model.lattice->setup, &worker->item.head);
    memset(picker->sums.scores, 0, (size_t)picker->sums.count * sizeof(float));
    memset(picker->sums.energies, 0, (size_t)picker->sums.count * sizeof(float));
    for (const Site *site = site_at(worker, 0); site < site_at(worker, worker->site_count);
         site++) {
        if (!site->is_taken || !region_holds(&whole, site->place))
            continue;
        if (!site_cut(worker, site, site->drawn.pose.centre))
            return false;
        slice_of(&picker->model, other_half(site->half), &worker->room.cut, &site->drawn,
                 worker->gradient.slice);
        envelope_sums_add(&picker->sums, worker->room.cut.data, worker->gradient.slice);
    }
    return true;
}

/* Fits the noise, the crowd and the envelope to the last arrangement. */
static bool fit_field(Picker *picker) {
    const Lattice *lattice = picker->model.lattice;
    const Setup *setup = lattice->setup;
    const AlignedSums *tallies = picker->worker.gradient.tallies;
    Priors *priors = &picker->model.priors, fitted = *priors;
    double factor = level(picker);
    priors_update_noise(priors, setup, tallies);
    priors_update_poses(&fitted, setup, tallies);
    priors->density = fitted.density;
    priors->crowd = fitted.crowd;
    for (int knot = 0; knot < KNOTS; knot++)
        priors->noise.at[knot] *= square(factor);
    if (!setup->has_ctf)
        return true;
    if (!sum_for_envelope(picker))
        return false;
    Envelope *envelope = &picker->facts.ctf.envelope;
    int band = picker->tables.search.basis.band;
    envelope_fit(&picker->sums, lattice, band, setup->pixel_size, envelope);
    envelope->log_gain += log(factor);
    picker->power = envelope_power(envelope, lattice, band, setup->pixel_size);
    return true;
}

static void take_field(Picker *picker, const Patches *field) {
    picker->field = *field;
    picker->facts = *patch_facts(field);
    picker->field.facts = &picker->facts;
    picker->power = 1;
    picker->model = *picker->reference;
    Priors *priors = &picker->model.priors;
    priors->junk = (JunkPrior){0};
    priors->contrast_variance = fmax(priors->contrast_variance, square(LEAST_CONTRAST_DEVIATION));
    if (!(priors->crowd.activity > 0))
        priors->density = first_priors(picker->model.lattice->setup).density;
    doubt_the_mean(&priors->noise, picker->model.lattice->setup);
}

bool picker_search(Picker *picker, const Patches *field, bool seeks_evidence) {
    take_field(picker, field);
    if (!look(picker, (Query){0}))
        return false;
    level(picker);
    if (seeks_evidence &&
        !look(picker, (Query){.judges = true, .seeks_evidence = true, .doubts_gain = true}))
        return false;
    evidence_join(&picker->evidence, &picker->worker.gradient.tallies->evidence);
    bool has_settled = false;
    for (int fit = 0; fit < MOST_FITS && !has_settled; fit++) {
        double before = picker->power;
        if (!look(picker,
                  (Query){.assigns = true, .doubts_gain = fit == 0, .round = (uint64_t)fit}) ||
            !fit_field(picker))
            return false;
        has_settled = fabs(log(picker->power / before)) < SETTLED_POWER;
    }
    return look(picker, (Query){.assigns = true, .lists = true, .round = MOST_FITS});
}

bool picker_field_is_useful(const Picker *picker) {
    return picker->power >= LEAST_USEFUL_POWER;
}
