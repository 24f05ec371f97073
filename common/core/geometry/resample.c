#include "common/core/geometry/resample.h"

/* Along one axis: the pixels of the source that a pixel takes, under a triangle that is as wide as
 * the coarser of the two. */
typedef struct {
    double centre, width, total;
    int first, last;
} Tent;

static double tent_weight(const Tent *tent, int place) {
    return fmax(0, 1 - fabs(place - tent->centre) / tent->width) / tent->total;
}

static Tent tent_at(int offset, double step, int side) {
    int middle = side / 2;
    Tent tent = {middle + offset * step, fmax(1, step), .total = 1};
    double first = ceil(tent.centre - tent.width), last = floor(tent.centre + tent.width),
           total = 0;
    if (last < 0 || first >= side)
        return (Tent){.first = 1};
    for (int place = (int)first; place <= (int)last; place++)
        total += tent_weight(&tent, place);
    return (Tent){tent.centre, tent.width, total, max_int(0, (int)first),
                  min_int(side - 1, (int)last)};
}

void grid_resample(const Grid *from, double step, Grid *to) {
    Box box = grid_centred_box(to), source = box_of_size(from->size);
    FOR_EACH_POINT (pixel, box) {
        Tent tents[3];
        for (int axis = 0; axis < 3; axis++)
            tents[axis] = tent_at(pixel[axis], axis < from->dim ? step : 1, from->size[axis]);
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
