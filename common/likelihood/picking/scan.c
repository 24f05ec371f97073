#include "common/likelihood/picking/scan.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/picking/tuning.h"

#include <omp.h>

enum { PLACES = PLACES_PER_DISC * PLACES_PER_DISC };
_Static_assert((int)PLACES <= (int)RUN, "the places of a disc are weighed at once");

bool scan_init(FieldScan *scan, const SliceStage *stage) {
    const Lattice *lattice = &stage->lattice;
    int band = min_int(SCAN_BAND, stage->search_band);
    scan->disc_step = (int)lround(PLACES_PER_DISC * SHIFT_STEP * lattice->box /
                                  max_int(band, min_int(SCAN_BAND, lattice->top_band)));
    scan->particles = POOL_NEW(&scan->pool, Particle, stage->threads);
    bool ok = scan->particles != NULL;
    const Rings *rings = NULL;
    for (int map = 0; map < map_count(stage) && ok; map++) {
        if (!map_is_used(stage, map))
            continue;
        Rotation turn = draw_rotation((Draw){stage->seed, DRAW_GRID, -1, map});
        ok =
            views_set(&scan->views[map], lattice, &stage->symmetry, &stage->maps[map], band, &turn);
        rings = scan->views[map].fine.rings;
    }
    for (int i = 0; i < stage->threads && ok; i++)
        ok = particle_init(&scan->particles[i], &scan->pool, lattice, band, rings);
    return ok;
}

void scan_free(FieldScan *scan) {
    for (int map = 0; map < HALVES * MAX_CLASSES_3D; map++)
        views_free(&scan->views[map]);
    buffer_free(&scan->values);
    buffer_free(&scan->maxima.list);
    pool_free(&scan->pool);
}

static double place_step(const FieldScan *scan) {
    return (double)scan->disc_step / PLACES_PER_DISC;
}

/* Along one axis, in pixels. */
static double place_of(const FieldScan *scan, double index) {
    return (index + 0.5) * place_step(scan);
}

static bool scan_disc(FieldScan *scan, const Field *field, PosePrior prior, int signs,
                      const int disc[2]) {
    const SliceStage *stage = field->stage;
    SliceWorker *worker = &stage->workers[omp_get_thread_num()];
    Particle *particle = &scan->particles[omp_get_thread_num()];
    int pixel[3] = {disc[0] * scan->disc_step + scan->disc_step / 2,
                    disc[1] * scan->disc_step + scan->disc_step / 2, 0};
    field_cut(field, worker, pixel, particle);
    Box places = {{PLACES_PER_DISC * disc[0], PLACES_PER_DISC * disc[1], 0},
                  {PLACES_PER_DISC, PLACES_PER_DISC, 1}},
        whole = box_of_size(scan->ratios->size);
    GridShift shifts[PLACES];
    FOR_EACH_POINT (place, places)
        shifts[box_index(&places, place)] =
            (GridShift){.x = (float)(place_of(scan, place[0]) - pixel[0]),
                        .y = (float)(place_of(scan, place[1]) - pixel[1])};
    for (int sign = 0; sign < signs; sign++) {
        float *ratios = scan->ratios[sign].values;
        FOR_EACH_POINT (place, places)
            ratios[box_index(&whole, place)] = -INFINITY;
        for (int map = field_half_at(field, pixel); map < map_count(stage); map += HALVES) {
            if (!map_is_used(stage, map))
                continue;
            if (!grid_weigh(&worker->search, &scan->views[map].fine, particle, prior, shifts,
                            PLACES))
                return false;
            double log_share = log(stage->shares[map / HALVES]);
            FOR_EACH_POINT (place, places) {
                float *ratio = &ratios[box_index(&whole, place)];
                *ratio =
                    (float)log_add(*ratio, shifts[box_index(&places, place)].log_mass + log_share);
            }
        }
        particle_negate(&stage->lattice, &stage->rings, particle);
    }
    return true;
}

static void add_evidence(const FieldScan *scan, const Field *field, Evidence *evidence) {
    Box whole = box_of_size(scan->ratios->size);
    int side = (int)ceil(2 * field->stage->setup->radius / place_step(scan)),
        parts[3] = {max_int(1, whole.size[0] / side), max_int(1, whole.size[1] / side), 1};
    for (int64_t index = 0; index < (int64_t)volume_of(parts); index++) {
        Box cell = box_part(whole, parts, index);
        evidence_add(evidence, log_add(0, maximum_of(&scan->ratios[0], cell).height) -
                                   log_add(0, maximum_of(&scan->ratios[1], cell).height));
    }
}

bool scan_field(FieldScan *scan, const Field *field, PosePrior prior, Evidence *evidence) {
    int columns = (int)divide_up(field->residual.size[0], scan->disc_step),
        rows = (int)divide_up(field->residual.size[1], scan->disc_step);
    Grid ratios = {2, {PLACES_PER_DISC * columns, PLACES_PER_DISC * rows, 1}, NULL};
    if (!buffer_reserve(&scan->values, 2 * volume_of(ratios.size), sizeof(float)))
        return false;
    for (int sign = 0; sign < 2; sign++) {
        scan->ratios[sign] = ratios;
        scan->ratios[sign].values = (float *)scan->values.data + sign * volume_of(ratios.size);
    }
    bool ok = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : ok) num_threads(field->stage->threads)
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            ok = ok && scan_disc(scan, field, prior, evidence ? 2 : 1, (int[]){column, row});
    if (ok && evidence)
        add_evidence(scan, field, evidence);
    return ok || FAIL("out of memory for the search");
}

bool scan_sites(FieldScan *scan, const Field *field, double density, Buffer *picks, int *count) {
    double radius = field->stage->setup->radius, step = place_step(scan);
    Box region = box_grown(box_of_size(field->residual.size), 2, -(int)(IMAGE_EDGE * radius));
    if (!maxima_find(&scan->maxima, scan->ratios, box_of_size(scan->ratios->size),
                     LEAST_SCANNED_ODDS - log(density * square(step)),
                     SITE_SPACING * radius / step) ||
        !buffer_reserve(picks, (size_t)scan->maxima.count + 1, sizeof(Pick)))
        return false;
    *count = 0;
    for (int i = 0; i < scan->maxima.count; i++) {
        double place[3];
        maximum_refine(scan->ratios, maximum_at(&scan->maxima, i)->pixel, place);
        Pick pick = {.pixel = {(int)lround(place_of(scan, place[0])),
                               (int)lround(place_of(scan, place[1])), 0}};
        pick.half = field_half_at(field, pick.pixel);
        if (box_holds(&region, pick.pixel))
            ((Pick *)picks->data)[(*count)++] = pick;
    }
    return true;
}
