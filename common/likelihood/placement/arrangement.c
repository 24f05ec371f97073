#include "common/likelihood/placement/arrangement.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/model/priors.h"
#include "common/likelihood/placement/samples.h"

#include <string.h>

/* In nats: the log ratio of a bright copy. Noise passes it at under one place in 160,000. */
#define BRIGHT_RATIO 12.0
/* Sweeps of the gas: to fill it, likeliest places first; to settle it; and to weigh its places. */
#define FILLING_SWEEPS 6
#define SETTLING_SWEEPS 8
#define WEIGHING_SWEEPS 16
/* The parts of places that the search measures for each faint copy. Its gradient is biased by about
 * the inverse of that. A list needs the chance of each single copy, which takes this many times the
 * work. */
#define SAMPLES_PER_COPY 40.0
enum { LISTING_WORK = 4 };
/* In nats: the most that the level adds to a ratio. It is half the repulsion of two centres at
 * their least distance; more would fill the field with copies that overlap. */
#define MOST_BOOST 8.0

Arrangement arrangement_of(ItemWorker *worker, Query query, bool is_crossed, bool is_negated) {
    const Model *model = worker->tables->model;
    const ItemHead *head = &worker->item.head;
    return (Arrangement){worker,
                         query,
                         {searched_region(model->lattice->setup, head), NULL,
                          contrast_variance_for(model, query), is_crossed, is_negated, true},
                         {query.seed, DRAW_POSE, (int64_t)head->identity, (int64_t)query.round},
                         .pinned = 0};
}

/* Junk is taken out too, as far as its class explains it. Left in, it would count as noise, under
 * which more copies would look like junk, until none was left. */
static bool subtract_sites(const Arrangement *arrangement) {
    ItemWorker *worker = arrangement->worker;
    for (int index = 0; index < worker->scan.maxima.count; index++) {
        Site site =
            site_of_point(worker, &arrangement->request,
                          maximum_at(&worker->scan.maxima, index)->pixel, arrangement->draw);
        Verdict verdict;
        if (!site_examine(worker, &site, worker->gas.crowd.activity, arrangement->query, &verdict))
            return false;
        site.drawn = worker->posterior.drawn;
        if (!(site.is_subtracted = site.is_taken))
            continue;
        if (!site_keep(worker, &site))
            return false;
        gas_set(&worker->gas, site.point, PINNED);
        paint_copy(worker, site.half, &site.drawn,
                   site.is_negated ? -site.drawn.contrast : site.drawn.contrast);
    }
    if (worker->gas.centres)
        matcher_subtract(&worker->matcher);
    return true;
}

static bool arrange_bright_copies(const Arrangement *arrangement) {
    ItemWorker *worker = arrangement->worker;
    const Tables *tables = worker->tables;
    const Setup *setup = tables->model->lattice->setup;
    Scan *scan = &worker->scan;
    worker->site_count = 0;
    if (!matcher_take(&worker->matcher, tables, &worker->item,
                      band_for_query(tables, arrangement->query)))
        return false;
    matcher_clear_canvas(&worker->matcher);
    return scan_item(scan, tables, &worker->item, arrangement->request) &&
           scan_draw_sites(scan, least_distance(setup), BRIGHT_RATIO, arrangement->draw) &&
           gas_start(&worker->gas, setup, scan->odds.size, scan->step,
                     crowd_of(&tables->model->priors, setup), arrangement->draw) &&
           subtract_sites(arrangement);
}

static void set_level_per_copy(Arrangement *arrangement) {
    const ItemWorker *worker = arrangement->worker;
    const Model *model = worker->tables->model;
    const Lattice *lattice = model->lattice;
    double mass = model_mass(model);
    arrangement->level_per_copy = mass / (double)volume_of(worker->item.head.size);
    arrangement->boost_per_copy = *worker->matcher.weights * pow(lattice->box, lattice->dim) *
                                  mass * arrangement->level_per_copy;
}

/* How many of so many copies give their level back. */
static double levelled_of(const Arrangement *arrangement, double copies) {
    return fmin(copies, MOST_BOOST / (arrangement->boost_per_copy + 1e-300));
}

static int faint_centres(const Arrangement *arrangement) {
    return arrangement->worker->gas.centres - arrangement->pinned;
}

static double boost_of(const Arrangement *arrangement) {
    return arrangement->boost_per_copy *
           (levelled_of(arrangement, faint_centres(arrangement)) - arrangement->levelled);
}

void arrangement_sweep(const Arrangement *arrangement, int sweeps, float weight) {
    Gas *gas = &arrangement->worker->gas;
    for (int sweep = 0; sweep < sweeps; sweep++) {
        gas->boost = boost_of(arrangement);
        gas_sweep(gas, weight);
        gas_fit_activity(gas);
    }
}

static void clear_chances(const Gas *gas) {
    memset(gas->chances, 0, volume_of(gas->places.size) * sizeof(float));
}

/* The screen saw the field with no level, and with its bright copies still in it. */
static void screen_faint_copies(Arrangement *arrangement, int work) {
    ItemWorker *worker = arrangement->worker;
    Gas *gas = &worker->gas;
    float *log_ratios = worker->scan.odds.values;
    size_t count = volume_of(gas->places.size);
    for (size_t i = 0; i < count; i++)
        gas->ratios[i] = expf(fmaxf(-3 * MOST_LOG_RATIO, fminf(MOST_LOG_RATIO, log_ratios[i])));
    double usual =
        worker->tables->model->priors.density * (double)volume_of(arrangement->request.region.size);
    arrangement->levelled = -arrangement->pinned;
    for (int sweep = 1; sweep <= FILLING_SWEEPS; sweep++) {
        gas->boost =
            arrangement->boost_per_copy * levelled_of(arrangement, usual) + sweep - FILLING_SWEEPS;
        gas_sweep(gas, 0);
    }
    arrangement_sweep(arrangement, SETTLING_SWEEPS, 0);
    arrangement_sweep(arrangement, work * WEIGHING_SWEEPS, 1.0F / (float)(work * WEIGHING_SWEEPS));
    float boost = (float)boost_of(arrangement);
    for (size_t i = 0; i < count; i++)
        log_ratios[i] += boost;
}

bool arrange(Arrangement *arrangement) {
    ItemWorker *worker = arrangement->worker;
    int work = arrangement->query.lists ? LISTING_WORK : 1;
    if (!arrange_bright_copies(arrangement))
        return false;
    arrangement->pinned = worker->gas.centres;
    set_level_per_copy(arrangement);
    screen_faint_copies(arrangement, work);
    arrangement->levelled = levelled_of(arrangement, faint_centres(arrangement));
    worker->matcher.level = arrangement->level_per_copy * arrangement->levelled;
    if (!samples_take(worker, &arrangement->request, work * SAMPLES_PER_COPY))
        return false;
    clear_chances(&worker->gas);
    arrangement_sweep(arrangement, SETTLING_SWEEPS, 0);
    return true;
}

/* The prior of the pinned centres is taken to be that of independent ones. */
void arrangement_gains(const Arrangement *arrangement) {
    ItemWorker *worker = arrangement->worker;
    Gas *gas = &worker->gas;
    float *log_ratios = worker->scan.odds.values;
    size_t count = volume_of(gas->places.size);
    double log_density =
        log((gas->centres + 1) / ((double)count * pow(gas->step, gas->setup->dim)));
    for (size_t i = 0; i < count; i++)
        log_ratios[i] = fmaxf(LEAST_LOG_RATIO, fminf(MOST_LOG_RATIO, log_ratios[i]));
    gas->boost = 0;
    gas_integrate(gas, log_ratios);
    /* The level is not in the data, and noise alone would have to explain it. */
    float cost =
        (float)(arrangement->boost_per_copy * square(arrangement->levelled) / 2 / (double)count);
    for (size_t i = 0; i < count; i++)
        gas->chances[i] -= cost;
    for (const Site *site = site_at(worker, 0); site < site_at(worker, worker->site_count); site++)
        if (gas->states[box_index(&gas->places, site->point)] == PINNED)
            gas->chances[box_index(&gas->places, site->point)] +=
                (float)log_add(0, site->log_ratio + log_density);
}
