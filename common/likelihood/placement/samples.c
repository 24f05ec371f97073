#include "common/likelihood/placement/samples.h"

#include "common/likelihood/placement/blocks.h"
#include "common/likelihood/placement/sites.h"

#include <float.h>
#include <string.h>

/* A sample with less of a copy than this adds its gradient only by chance, and then with this much.
 */
#define LEAST_WEIGHT 0.025

typedef struct {
    int block[3];
    size_t place;
    double centre[3];
    float log_ratio;
    float weight; /* times its ratio, what it adds to that of its place */
} Sample;

static Sample *sample_at(const ItemWorker *worker, size_t index) {
    return (Sample *)worker->samples.data + index;
}

static double first_uniform(const Gas *gas, Purpose purpose) {
    Draw draw = gas->draw;
    draw.purpose = purpose;
    double uniform[4];
    draw_uniform(draw, uniform);
    return *uniform;
}

/* Systematic sampling, which carries its uniform number on. */
static bool is_chosen(double chance, double *uniform) {
    bool has_come = (*uniform -= chance) <= 0;
    *uniform += has_come;
    return has_come;
}

static bool choose_in_block(ItemWorker *worker, const int block[3], double per_centre,
                            double *uniform) {
    const Gas *gas = &worker->gas;
    int dim = gas->setup->dim, parts = 1 << dim;
    Box points = box_intersection(block_at(&worker->scan, block), gas->places);
    if (!buffer_reserve(&worker->samples,
                        worker->sample_count + (size_t)parts * volume_of(points.size),
                        sizeof(Sample)))
        return false;
    FOR_EACH_POINT (point, points) {
        size_t index = box_index(&gas->places, point);
        double chance = per_centre * gas->chances[index] / parts;
        chance = chance < 1 ? chance : 1;
        gas->ratios[index] = 0;
        for (int part = 0; part < parts; part++) {
            if (!is_chosen(chance, uniform))
                continue;
            Sample *sample = sample_at(worker, worker->sample_count++);
            *sample = (Sample){
                {block[0], block[1], block[2]}, index, .weight = (float)(1 / (chance * parts))};
            double at[3] = {0};
            for (int axis = 0; axis < 3; axis++)
                at[axis] = axis < dim ? point[axis] + (part >> axis & 1 ? 0.25 : -0.25) : 0;
            scan_place_between(&worker->scan, at, sample->centre);
        }
    }
    return true;
}

static bool share_block(const Sample *first, const Sample *second) {
    return memcmp(first->block, second->block, sizeof first->block) == 0;
}

/* The first sample of a block measures them all. */
static bool measure(Weigher *weigher, size_t first, void *context) {
    const ItemWorker *worker = context;
    Sample *samples = sample_at(worker, first), *end = samples;
    if (first && share_block(samples - 1, samples))
        return true;
    while (end < sample_at(worker, worker->sample_count) && share_block(samples, end))
        end++;
    for (; samples < end; samples += weigher->count) {
        weigher->count = (int)min_int64(MOST_SHIFTS, end - samples);
        for (int i = 0; i < weigher->count; i++)
            weigher->shifts[i] =
                (Shift){{samples[i].centre[0], samples[i].centre[1], samples[i].centre[2]}, 0};
        if (!block_weigh(weigher, block_at(&worker->scan, samples->block)))
            return false;
        for (int i = 0; i < weigher->count; i++)
            samples[i].log_ratio = weigher->log_odds[i];
    }
    return true;
}

static float ratio_of(const Sample *sample) {
    return expf(fminf(MOST_LOG_RATIO, sample->log_ratio));
}

static void set_ratios(const ItemWorker *worker) {
    for (size_t first = 0, end = 0; first < worker->sample_count; first = end) {
        const Sample *own = sample_at(worker, first);
        float total = 0;
        for (; end < worker->sample_count && sample_at(worker, end)->place == own->place; end++)
            total += ratio_of(sample_at(worker, end));
        worker->gas.ratios[own->place] = total * own->weight;
        worker->scan.odds.values[own->place] = logf(total / (float)(end - first) + FLT_MIN);
    }
}

static Weigher weigher_of(ItemWorker *worker, const ScanRequest *request) {
    return (Weigher){&worker->scan,    request,       &worker->tables->search,
                     &worker->matcher, &worker->room, worker->scan.room.sums,
                     .count = 0};
}

bool samples_take(ItemWorker *worker, const ScanRequest *request, double per_centre) {
    double uniform = first_uniform(&worker->gas, DRAW_SAMPLE);
    Box blocks = all_blocks(&worker->scan);
    worker->sample_count = 0;
    FOR_EACH_POINT (block, blocks)
        if (!choose_in_block(worker, block, per_centre, &uniform))
            return false;
    if (!blocks_run(weigher_of(worker, request), worker->sample_count, measure, worker))
        return false;
    set_ratios(worker);
    return true;
}

bool samples_add(ItemWorker *worker, const ScanRequest *request, Box region) {
    const Gas *gas = &worker->gas;
    Weigher weigher = weigher_of(worker, request);
    double uniform = first_uniform(gas, DRAW_SITE);
    for (size_t index = 0; index < worker->sample_count; index++) {
        const Sample *own = sample_at(worker, index);
        double copies = gas->chances[own->place] *
                        (own->weight * ratio_of(own) / (gas->ratios[own->place] + FLT_MIN));
        if (is_chosen(fmin(1, copies / LEAST_WEIGHT), &uniform) &&
            region_holds(&region, own->centre))
            weigher.shifts[weigher.count++] =
                (Shift){{own->centre[0], own->centre[1], own->centre[2]},
                        log(fmax(copies, LEAST_WEIGHT)) - own->log_ratio};
        bool goes_on = index + 1 < worker->sample_count && share_block(own, own + 1);
        if (!weigher.count || (goes_on && weigher.count < MOST_SHIFTS))
            continue;
        if (!block_add(&weigher, block_at(&worker->scan, own->block), &worker->gradient))
            return false;
        weigher.count = 0;
    }
    return true;
}
