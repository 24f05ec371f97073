#include "common/likelihood/slices/shifts.h"

#include "common/core/pose/likelihood.h"
#include "common/likelihood/slices/tuning.h"

#include <float.h>
#include <string.h>

/* A disc holds at most this many points for each squared step of its radius. */
#define POINTS_IN_DISC 4.5
/* Rows and columns on each side of the middle, which such a disc never reaches. */
enum { GRID_REACH = 16, GRID_SIDE = 2 * GRID_REACH + 1, NO_NODE = -1 };

typedef struct {
    double step, reach, offset[2];
    int16_t nodes[GRID_SIDE][GRID_SIDE];
} Layout;

/* Sets the ends of a point, of which one may lie outside the disc. A point with none is a node. */
static bool find_ends(const Layout *layout, int row, int column, int16_t ends[2]) {
    int down = row % 2, along = down ? -(column % 2) : column % 2;
    ends[0] = layout->nodes[row + down][column + along];
    ends[1] = layout->nodes[row - down][column - along];
    for (int k = 0; k < 2; k++)
        if (ends[k] == NO_NODE)
            ends[k] = ends[1 - k];
    return ends[0] != NO_NODE;
}

typedef enum { EVEN_POINTS, LONE_POINTS, POINTS_BETWEEN } PointKind;

static void lay_points(ShiftGrid *grid, Layout *layout, PointKind kind) {
    int reach = min_int(GRID_REACH - 1, (int)(layout->reach / layout->step / sqrt(0.75)) + 2);
    for (int row = GRID_REACH - reach; row <= GRID_REACH + reach; row++)
        for (int column = GRID_REACH - reach; column <= GRID_REACH + reach; column++) {
            double down = row - GRID_REACH + layout->offset[0],
                   x = layout->step * (column - GRID_REACH + layout->offset[1] + down / 2),
                   y = layout->step * sqrt(0.75) * down;
            GridShift shift = {.x = (float)x, .y = (float)y};
            if (x * x + y * y > square(layout->reach) || grid->count == MAX_GRID_SHIFTS ||
                kind != (row % 2 + column % 2 == 0                    ? EVEN_POINTS
                         : find_ends(layout, row, column, shift.ends) ? POINTS_BETWEEN
                                                                      : LONE_POINTS))
                continue;
            if (kind == EVEN_POINTS)
                layout->nodes[row][column] = (int16_t)grid->count;
            grid->at[grid->count++] = shift;
        }
}

void shifts_lay(ShiftGrid *grid, const Lattice *lattice, int band, const Particle *particle,
                PosePrior prior, const double uniform[2]) {
    Layout layout = {.offset = {uniform[0], uniform[1]}};
    double deviation = sqrt(prior.shift_variance),
           step = fmin(SHIFT_STEP * lattice->box / band, 1.5 * deviation);
    layout.reach = fmax(step, fmin(MOST_SHIFT * lattice->radius, SHIFT_DEVIATIONS * deviation));
    layout.step = fmax(step, layout.reach * sqrt(POINTS_IN_DISC / MAX_GRID_SHIFTS));
    memset(layout.nodes, NO_NODE, sizeof layout.nodes);
    grid->count = 0;
    lay_points(grid, &layout, EVEN_POINTS);
    lay_points(grid, &layout, LONE_POINTS);
    grid->node_count = grid->count;
    lay_points(grid, &layout, POINTS_BETWEEN);

    GridShift *end = grid->at + grid->count;
    float top = -INFINITY, total = 0, scale = (float)(-0.5 / prior.shift_variance);
    for (GridShift *shift = grid->at; shift < end; shift++) {
        shift->log_prior = scale * (float)(square(shift->x + particle->offset[0]) +
                                           square(shift->y + particle->offset[1]));
        top = shift->log_prior > top ? shift->log_prior : top;
    }
    for (const GridShift *shift = grid->at; shift < end; shift++)
        total += expf(shift->log_prior - top);
    top += logf(total);
    for (GridShift *shift = grid->at; shift < end; shift++)
        shift->log_mass = shift->log_prior -= top;
}

void shifts_interpolate(ShiftGrid *grid) {
    for (GridShift *shift = grid->at + grid->node_count; shift < grid->at + grid->count; shift++) {
        const GridShift *first = &grid->at[shift->ends[0]], *second = &grid->at[shift->ends[1]];
        shift->log_mass =
            shift->log_prior +
            (first->log_mass - first->log_prior + second->log_mass - second->log_prior) / 2;
    }
}

void shifts_favour(ShiftGrid *grid, const float place[2]) {
    GridShift *nearest = grid->at;
    double least = INFINITY;
    for (GridShift *shift = grid->at; shift < grid->at + grid->count; shift++) {
        double distance = square(shift->x - place[0]) + square(shift->y - place[1]);
        nearest = distance < least ? shift : nearest;
        least = distance < least ? distance : least;
    }
    *nearest = (GridShift){place[0], place[1], nearest->log_prior, .log_mass = FLT_MAX};
}

void shifts_rank(GridShift *shifts, int count, int best) {
    for (int i = 1; i < count; i++) {
        GridShift shift = shifts[i];
        int place = min_int(i, best);
        if (!(shift.log_mass > shifts[place - 1].log_mass))
            continue;
        for (shifts[i] = shifts[place - 1], place--;
             place > 0 && shifts[place - 1].log_mass < shift.log_mass; place--)
            shifts[place] = shifts[place - 1];
        shifts[place] = shift;
    }
}

void shifts_thin(ShiftGrid *grid, int count, double uniform) {
    GridShift *shifts = grid->at;
    shifts_rank(shifts, grid->count, count);
    if (count >= grid->count)
        return;
    /* From `certain` on, the shifts share `count - certain` places and the mass `log_rest`. */
    int certain = count - 1;
    float total = 0;
    for (int i = certain; i < grid->count; i++)
        total += expf(shifts[i].log_mass - shifts[certain].log_mass);
    double log_rest = shifts[certain].log_mass + logf(total);
    while (certain > 0 && shifts[certain - 1].log_mass + log(count - certain) < log_rest)
        log_rest = log_add(log_rest, shifts[--certain].log_mass);

    float log_scale = (float)(log(count - certain) - log_rest);
    int kept = certain;
    for (int i = certain; i < grid->count && kept < count; i++) {
        float log_chance = shifts[i].log_mass + log_scale;
        if ((uniform -= expf(log_chance)) > 0)
            continue;
        uniform++;
        shifts[kept] = shifts[i];
        shifts[kept++].log_prior -= log_chance;
    }
    grid->count = kept;
}
