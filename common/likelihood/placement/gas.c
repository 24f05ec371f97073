#include "common/likelihood/placement/gas.h"

#include "common/likelihood/model/bounds.h"

#include <string.h>

/* In nats: the quantum of the repulsion. Whole numbers leave no rounding when a centre goes. */
#define QUANTUM 0.125
enum { EXCLUDED = 255 };
/* The side of a cell, in radii and at most in places. A centre moves only within its cell, and a
 * cell that holds two is left as it is. */
#define CELL_SIDE 1.4
enum { MOST_CELL_SIDE = 16 };
/* In centres for each ball of the radius: an activity that jams a field. */
#define MOST_ACTIVITY 300.0
/* So many close pairs move the spacing half of the way to what they show. */
#define DOUBTED_PAIRS 6.0
/* In nats: the most that a step of the spacing changes the weight of a pair. */
#define LONGEST_STEP 3.0
/* The temperatures between the prior and the posterior. */
enum { TEMPERATURES = 10 };

static void set_stencil(Gas *gas) {
    const Setup *setup = gas->setup;
    FOR_EACH_POINT (offset, gas->reach) {
        double distance = gas->step * point_norm(offset),
               energy = REPULSION * fmax(0, gas->crowd.spacing - distance) / setup->radius;
        gas->stencil[box_index(&gas->reach, offset)] =
            distance < least_distance(setup) ? EXCLUDED
                                             : (uint16_t)fmin(EXCLUDED, round(energy / QUANTUM));
    }
    for (int quanta = 0; quanta <= EXCLUDED; quanta++)
        gas->factors[quanta] = quanta < EXCLUDED ? expf((float)(-QUANTUM * quanta)) : 0;
}

bool gas_start(Gas *gas, const Setup *setup, const int size[3], double step, Crowd crowd,
               Draw draw) {
    crowd.spacing = possible_spacing(setup, crowd.spacing);
    *gas = (Gas){setup,
                 box_of_size(size),
                 step,
                 crowd,
                 .draw = draw,
                 .reach = box_around_origin(setup->dim, (int)(crowd.spacing / step)),
                 .room = gas->room};
    gas->draw.purpose = DRAW_OCCUPANCY;
    gas->draw.seed += (uint64_t)draw.place << 32;
    size_t count = volume_of(size), near = volume_of(gas->reach.size),
           bytes = count * (2 * sizeof(float) + sizeof(uint16_t) + 1) + near * sizeof(uint16_t);
    if (!buffer_reserve(&gas->room, bytes, 1))
        return false;
    gas->ratios = memset(gas->room.data, 0, bytes);
    gas->chances = gas->ratios + count;
    gas->repulsion = (uint16_t *)(gas->chances + count);
    gas->stencil = gas->repulsion + count;
    gas->states = (uint8_t *)(gas->stencil + near);
    set_stencil(gas);
    return true;
}

static Box reach_about(const Gas *gas, const int point[3]) {
    Box own = gas->reach;
    for (int axis = 0; axis < 3; axis++)
        own.lo[axis] += point[axis];
    return own;
}

void gas_set(Gas *gas, const int point[3], int state) {
    uint8_t *own = &gas->states[box_index(&gas->places, point)];
    int change = (state != VACANT) - (*own != VACANT);
    *own = (uint8_t)state;
    gas->centres += change;
    Box reach = reach_about(gas, point), near = box_intersection(reach, gas->places);
    if (change)
        FOR_EACH_ROW (start, near) {
            uint16_t *restrict to = gas->repulsion + box_index(&gas->places, start);
            const uint16_t *restrict from = gas->stencil + box_index(&reach, start);
            for (int x = 0; x < near.size[0]; x++)
                to[x] = (uint16_t)(to[x] + change * from[x]);
        }
}

static float factor_at(const Gas *gas, size_t index) {
    return gas->factors[min_int(EXCLUDED, gas->repulsion[index])];
}

double gas_intensity(const Gas *gas, const int point[3]) {
    return gas->crowd.activity * factor_at(gas, box_index(&gas->places, point));
}

static double place_volume(const Gas *gas) {
    return pow(gas->step, gas->setup->dim);
}

/* Counts the centres that may move, and sets the place of the last. */
static int find_taken(const Gas *gas, Box cell, int point[3]) {
    int count = 0;
    FOR_EACH_ROW (start, cell) {
        const uint8_t *states = gas->states + box_index(&gas->places, start);
        for (int x = 0; x < cell.size[0]; x++)
            if (states[x] == TAKEN) {
                memcpy(point, (int[]){start[0] + x, start[1], start[2]}, 3 * sizeof(int));
                count++;
            }
    }
    return count;
}

/* `vacancy` is the weight of an empty cell, in the units of a ratio. */
static void draw_cell(Gas *gas, Box cell, float vacancy, float weight, double uniform) {
    int point[3], count = find_taken(gas, cell, point);
    if (count > 1) {
        FOR_EACH_POINT (own, cell)
            gas->chances[box_index(&gas->places, own)] +=
                gas->states[box_index(&gas->places, own)] == TAKEN ? weight : 0;
        return;
    }
    if (count)
        gas_set(gas, point, VACANT);
    float odds[MOST_CELL_SIDE * MOST_CELL_SIDE * MOST_CELL_SIDE],
        rows[MOST_CELL_SIDE * MOST_CELL_SIDE], total = vacancy;
    ptrdiff_t row = 0, width = cell.size[0];
    FOR_EACH_ROW (start, cell) {
        float sum = 0;
        for (size_t x = 0, first = box_index(&gas->places, start); x < (size_t)width; x++)
            sum += odds[row * width + x] = gas->ratios[first + x] * factor_at(gas, first + x);
        total += rows[row++] = sum;
    }
    float left = (float)uniform * total, scale = weight / total;
    row = 0;
    FOR_EACH_ROW (start, cell) {
        const float *own = odds + row * width;
        float *chances = gas->chances + box_index(&gas->places, start);
        for (int x = 0; x < width && scale > 0; x++)
            chances[x] += scale * own[x];
        if (left >= 0 && left < rows[row]) {
            int chosen = 0;
            for (int x = 0; x < width && left >= 0; left -= own[x++])
                chosen = own[x] > 0 ? x : chosen;
            gas_set(gas, (int[]){start[0] + chosen, start[1], start[2]}, TAKEN);
        }
        left -= rows[row++];
    }
}

static void next_uniform(Gas *gas, double uniform[4]) {
    gas->draw.place++;
    draw_uniform(gas->draw, uniform);
}

/* The cells lie elsewhere in each sweep, so that a centre can cross their borders. */
void gas_sweep(Gas *gas, float weight) {
    int dim = gas->setup->dim,
        side = min_int(MOST_CELL_SIDE, (int)ceil(CELL_SIDE * gas->setup->radius / gas->step)),
        offset[3] = {0}, used = 0;
    double uniform[4];
    next_uniform(gas, uniform);
    Box cells = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < dim; axis++) {
        offset[axis] = (int)(side * uniform[axis]);
        cells.size[axis] = (int)divide_up(gas->places.size[axis] + offset[axis], side);
    }
    float vacancy = (float)(exp(-gas->boost) / (gas->crowd.activity * place_volume(gas)));
    FOR_EACH_POINT (index, cells) {
        Box cell = {
            {side * index[0] - offset[0], side * index[1] - offset[1], side * index[2] - offset[2]},
            {side, side, side}};
        if (used % 4 == 0)
            next_uniform(gas, uniform);
        draw_cell(gas, box_intersection(cell, gas->places), vacancy, weight, uniform[used++ % 4]);
    }
}

/* The mean number of centres is the activity times the mean room that they leave (Georgii, Nguyen
 * and Zessin). One more centre, at the old activity, keeps an empty or a full field finite. */
void gas_fit_activity(Gas *gas) {
    size_t counts[EXCLUDED + 1] = {0};
    for (size_t i = 0, count = volume_of(gas->places.size); i < count; i++)
        if (gas->repulsion[i] < EXCLUDED)
            counts[gas->repulsion[i]]++;
    double room = 0;
    for (int quanta = 0; quanta < EXCLUDED; quanta++)
        room += (double)counts[quanta] * gas->factors[quanta];
    gas->crowd.activity =
        fmax(1 / (place_volume(gas) * (double)volume_of(gas->places.size)),
             fmin(MOST_ACTIVITY / ball_volume(gas->setup->dim, gas->setup->radius),
                  (gas->centres + 1) / (room * place_volume(gas) + 1 / gas->crowd.activity)));
}

/* The same identity holds for the pairs within the spacing. A spacing that is wider by d multiplies
 * the weight of each by exp(-REPULSION d). */
void gas_tally(const Gas *gas, CrowdTally *tally) {
    double seen = 0, room = 0;
    FOR_EACH_POINT (centre, gas->places) {
        if (gas->states[box_index(&gas->places, centre)] == VACANT)
            continue;
        Box reach = reach_about(gas, centre), near = box_intersection(reach, gas->places);
        FOR_EACH_ROW (start, near) {
            const uint16_t *stencil = gas->stencil + box_index(&reach, start);
            for (size_t x = 0, first = box_index(&gas->places, start); x < (size_t)near.size[0];
                 x++)
                if (stencil[x] > 0 && stencil[x] < EXCLUDED) {
                    seen += gas->states[first + x] != VACANT;
                    room += factor_at(gas, first + x);
                }
        }
    }
    double due = room * place_volume(gas) * gas->crowd.activity,
           spacing =
               gas->crowd.spacing + gas->setup->radius / REPULSION *
                                        fmax(-LONGEST_STEP, (due - seen) / (due + DOUBTED_PAIRS)),
           weight = gas->centres + 1;
    crowd_tally_add(tally, (Crowd){gas->crowd.activity, spacing}, weight);
}

/* With every ratio raised to the power b, the log of the summed weight rises with b by the mean sum
 * of the centres' log ratios. The gas lags behind b, so b goes down and then up again. It changes
 * fastest near 0, so b is the square of what steps evenly. */
void gas_integrate(Gas *gas, const float *log_ratios) {
    size_t count = volume_of(gas->places.size);
    memset(gas->chances, 0, count * sizeof(float));
    for (int step = -TEMPERATURES; step < TEMPERATURES; step++) {
        float root = fabsf((float)step + 0.5F) / TEMPERATURES;
        for (size_t i = 0; i < count; i++)
            gas->ratios[i] = expf(root * root * log_ratios[i]);
        gas_sweep(gas, root / TEMPERATURES);
    }
    for (size_t i = 0; i < count; i++)
        gas->chances[i] *= log_ratios[i];
}
