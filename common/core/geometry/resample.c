#include "common/core/geometry/resample.h"

#include <string.h>

/* Along one axis: the pixels of the source that a pixel takes, under a triangle that is as wide as
 * the coarser of the two. */
typedef struct {
    double centre, width, total;
    int first, last;
} Tent;

static double tent_weight(const Tent *tent, int place) {
    return fmax(0, 1 - fabs(place - tent->centre) / tent->width) / tent->total;
}

static Tent tent_at(double offset, double step, int side) {
    int middle = side / 2;
    Tent tent = {middle + offset, fmax(1, step), .total = 1};
    double first = ceil(tent.centre - tent.width), last = floor(tent.centre + tent.width),
           total = 0;
    if (last < 0 || first >= side)
        return (Tent){.first = 1};
    for (int place = (int)first; place <= (int)last; place++)
        total += tent_weight(&tent, place);
    return (Tent){tent.centre, tent.width, total, max_int(0, (int)first),
                  min_int(side - 1, (int)last)};
}

void grid_resample(const Grid *from, double step, const double offset[3], Grid *to) {
    Box box = grid_centred_box(to), source = box_of_size(from->size);
    FOR_EACH_POINT (pixel, box) {
        Tent tents[3];
        for (int axis = 0; axis < 3; axis++)
            tents[axis] = tent_at(offset[axis] + step * pixel[axis], axis < from->dim ? step : 1,
                                  from->size[axis]);
        double total = 0;
        for (int z = tents[2].first; z <= tents[2].last; z++)
            for (int y = tents[1].first; y <= tents[1].last; y++) {
                double weight = tent_weight(&tents[2], z) * tent_weight(&tents[1], y);
                const float *row = from->values + box_index(&source, (int[]){0, y, z});
                for (int x = tents[0].first; x <= tents[0].last && weight > 0; x++)
                    total += weight * tent_weight(&tents[0], x) * row[x];
            }
        to->values[box_index(&box, pixel)] = (float)total;
    }
}

/* Of Lanczos's window. Its passband is then flat to a per cent up to 0.85 of the limit. */
enum { SINC_LOBES = 12 };

int sinc_reach(double step) {
    return (int)ceil(SINC_LOBES * fmax(1, step));
}

static double sinc(double x) {
    return x == 0 ? 1 : sin(M_PI * x) / (M_PI * x);
}

/* Sets the weights of the 2 reach pixels round a place, and gives the first of them. */
static int sinc_weights(double place, double step, float *weights) {
    int reach = sinc_reach(step), start = (int)floor(place) - reach + 1;
    double total = 0;
    for (int tap = 0; tap < 2 * reach; tap++) {
        double x = (start + tap - place) / fmax(1, step);
        total += weights[tap] = fabs(x) < SINC_LOBES ? (float)(sinc(x) * sinc(x / SINC_LOBES)) : 0;
    }
    for (int tap = 0; tap < 2 * reach; tap++)
        weights[tap] /= (float)total;
    return start;
}

/* Interpolates the slowest axis, which then becomes the fastest. `rest` counts the other pixels. */
static void interpolate_slowest(const float *from, size_t rest, double first, double step,
                                int count, float *weights, float *row, float *to) {
    for (int index = 0; index < count; index++) {
        int start = sinc_weights(first + step * index, step, weights);
        memset(row, 0, rest * sizeof *row);
        for (int tap = 0; tap < 2 * sinc_reach(step); tap++)
            for (size_t i = 0; i < rest; i++)
                row[i] += weights[tap] * from[(size_t)(start + tap) * rest + i];
        for (size_t i = 0; i < rest; i++)
            to[i * (size_t)count + (size_t)index] = row[i];
    }
}

bool grid_interpolate(const Grid *from, const double first[3], double step, Grid *to) {
    Pool pool = {0};
    const float *values = from->values;
    size_t count = volume_of(from->size);
    float *weights = POOL_NEW(&pool, float, 2 * sinc_reach(step));
    for (int axis = from->dim - 1; axis >= 0 && !pool.failed; axis--) {
        size_t rest = count / (size_t)from->size[axis];
        count = rest * (size_t)to->size[axis];
        float *row = POOL_NEW(&pool, float, rest),
              *next = axis ? POOL_NEW(&pool, float, count) : to->values;
        if (weights && row && next)
            interpolate_slowest(values, rest, first[axis], step, to->size[axis], weights, row,
                                next);
        values = next;
    }
    bool ok = !pool.failed;
    pool_free(&pool);
    return ok;
}
