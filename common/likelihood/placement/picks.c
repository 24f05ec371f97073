#include "common/likelihood/placement/picks.h"

#include "common/likelihood/model/bounds.h"

#include <string.h>

/* In radii: the probability of a pick is that of a centre this near. */
#define PICK_REACH 0.35
/* The sweeps that a probability is the mean of. */
enum { LISTING_SWEEPS = 100 };
/* A window counts this much less at its rim, so that the best one lies on its copy. */
#define RIM_DISCOUNT 0.02F

static double least_probability(Query query) {
    return query.least_probability > 0 ? query.least_probability : 0.5;
}

bool list_site(ItemWorker *worker, const Site *site, const Verdict *verdict, Query query,
               Outcome *outcome) {
    const Posterior *posterior = &worker->posterior;
    if (!query.lists || !(site->probability > least_probability(query)))
        return true;
    Copy copy = {posterior_mode(posterior, &worker->room.cut, worker->tables->band),
                 site->probability, site->half,
                 verdict->is_junk ? JUNK : likeliest_class(posterior), posterior->best.contrast};
    for (int axis = 0; axis < 3; axis++)
        copy.pose.centre[axis] += worker->item.head.corner[axis];
    return copies_add(&outcome->copies, &copy);
}

/* A pick's window holds at most one centre, so the chances within it add. */
static void sum_windows(const Gas *gas, float *sums) {
    double reach = PICK_REACH * gas->setup->radius / gas->step;
    memset(sums, 0, volume_of(gas->places.size) * sizeof(float));
    FOR_EACH_POINT (point, gas->places) {
        float chance = gas->chances[box_index(&gas->places, point)];
        if (!(chance > 0))
            continue;
        Box near = box_intersection(gas->places,
                                    box_grown((Box){{point[0], point[1], point[2]}, {1, 1, 1}},
                                              gas->setup->dim, (int)reach));
        FOR_EACH_POINT (other, near) {
            double distance =
                point_norm((int[]){other[0] - point[0], other[1] - point[1], other[2] - point[2]}) /
                reach;
            sums[box_index(&gas->places, other)] +=
                distance <= 1 ? chance * (1 - RIM_DISCOUNT * (float)square(distance)) : 0;
        }
    }
}

bool list_faint_copies(const Arrangement *arrangement, Outcome *outcome) {
    ItemWorker *worker = arrangement->worker;
    Gas *gas = &worker->gas;
    Maxima *maxima = &worker->scan.maxima;
    Grid sums = scan_spare_grid(&worker->scan);
    memset(gas->chances, 0, volume_of(gas->places.size) * sizeof(float));
    arrangement_sweep(arrangement, LISTING_SWEEPS, 1.0F / LISTING_SWEEPS);
    sum_windows(gas, sums.values);
    if (!maxima_find(maxima, &sums, gas->places, least_probability(arrangement->query),
                     least_distance(gas->setup) / gas->step))
        return false;
    for (const Maximum *peak = maximum_at(maxima, 0); peak < maximum_at(maxima, maxima->count);
         peak++) {
        Site site = site_of_point(worker, &arrangement->request, peak->pixel, arrangement->draw);
        Verdict verdict;
        if (!region_holds(&worker->item.head.core, site.place))
            continue;
        if (!site_examine(worker, &site, gas->crowd.activity, arrangement->query, &verdict))
            return false;
        site.probability = site.log_ratio > -INFINITY ? fmin(1, peak->height) : 0;
        if (!list_site(worker, &site, &verdict, arrangement->query, outcome))
            return false;
    }
    return true;
}
