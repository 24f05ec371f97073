#include "common/likelihood/placement/matcher.h"

#include "common/data/copy.h"
#include "common/likelihood/placement/transfer.h"

#include <string.h>

enum { MATCHED, CANVAS };
/* In cycles a pixel: nearer to the limit of a grid, its coefficients do not fill a ring. */
#define LAST_WHOLE_RING 0.48

/* In boxes: past this, the size of an item hardly changes its kernel. */
static int kernel_boxes(const Lattice *lattice) {
    return lattice->dim == 2 ? 4 : 2;
}

/* A field is weighed by the learnt noise as a whole, and that may be steep, so it joins the kernel.
 */
static bool set_kernel(Matcher *matcher, const Lattice *lattice) {
    const Tables *tables = matcher->tables;
    bool is_field = lattice->setup->model == MODEL_MTD;
    int size[3] = {1, 1, 1}, count = lattice->ends[MAX_BAND];
    for (int axis = 0; axis < lattice->dim; axis++)
        size[axis] = max_int(lattice->box, min_int(kernel_boxes(lattice) * lattice->box,
                                                   matcher->item->head.size[axis]));
    if (!is_field && memcmp(size, matcher->kernel_size, sizeof size) == 0)
        return true;
    memcpy(matcher->kernel_size, size, sizeof size);
    if ((!matcher->kernel && !(matcher->kernel = POOL_NEW(&matcher->pool, float, count))) ||
        !kernel_squares(lattice, size, is_field ? tables->precision : NULL, matcher->kernel_room,
                        matcher->kernel))
        return false;
    for (int i = 0; i < count && is_field; i++)
        matcher->kernel[i] *=
            (float)lattice_factor(lattice) / (i ? 1.F : 2.F) / tables->typical_weight[i];
    return true;
}

static bool set_weights(Matcher *matcher) {
    const Lattice *lattice = matcher->tables->model->lattice;
    const Setup *setup = lattice->setup;
    const ItemHead *head = &matcher->item->head;
    int count = lattice->ends[matcher->band];
    if (!matcher->weights &&
        !(matcher->weights = POOL_NEW(&matcher->pool, float, whole_runs(lattice->ends[MAX_BAND]))))
        return false;
    float *weights = matcher->weights, scale = (float)square(head->weight);
    if (setup->has_ctf)
        ctf_squares(lattice, &head->ctf, min_int(head->size[0], head->size[1]), count, weights);
    else if ((setup->model == MODEL_MTD || wedge_is_set(setup->wedge)) &&
             !set_kernel(matcher, lattice))
        return false;
    const float *typical = matcher->tables->typical_weight;
    for (int i = 0; i < count; i++)
        weights[i] = scale * typical[i] *
                     (setup->has_ctf    ? weights[i]
                      : matcher->kernel ? matcher->kernel[i]
                                        : 1);
    return true;
}

static void transform_back_weighed(const Matcher *matcher, const float complex *spectrum) {
    transform_back_by_rings(&matcher->whole, spectrum, matcher->precision, false,
                            matcher->whole.values[MATCHED]);
}

bool matcher_take(Matcher *matcher, const Tables *tables, const Item *item, int band) {
    const Lattice *lattice = tables->model->lattice;

    int side = side_for_band(lattice, band), size[3];
    item_grid_size(&item->head, lattice->dim, side, size);
    if (!transform_reshape(&matcher->whole, lattice->dim, size, lattice->setup->wedge))
        return false;
    matcher->tables = tables;
    matcher->item = item;
    matcher->level = 0;
    matcher->band = min_int(band, lattice->top_band);
    matcher->side = side;
    matcher->step = (double)lattice->box / side;
    /* Rings go by the root of the frequency. */
    float scale = sqrtf(1 / (float)matcher->step);
    for (int ring = 0; ring < RINGS; ring++)
        matcher->precision[ring] = tables->precision[(int)(scale * (float)ring + 0.5F)];
    item_take_spectrum(item, lattice->dim, &matcher->whole);
    transform_back_weighed(matcher, matcher->whole.spectrum[0]);
    return set_weights(matcher);
}

void matcher_release(Matcher *matcher) {
    transform_free(&matcher->whole);
    transform_free(&matcher->kernel_room[0]);
    transform_free(&matcher->kernel_room[1]);
    pool_free(&matcher->pool);
}

/* The factors also move the middle of the box to its first pixel. */
static bool shape_room(CutRoom *room, const Lattice *lattice, int side) {
    if (room->box.size[0] == side)
        return true;
    int count = whole_runs(lattice->ends[MAX_BAND]);
    if (!room->places) {
        room->places = POOL_NEW(&room->pool, int32_t, count);
        room->factors = POOL_NEW(&room->pool, float, count);
        room->cut.data =
            (Matched){POOL_NEW(&room->pool, float, count), POOL_NEW(&room->pool, float, count),
                      POOL_NEW(&room->pool, float, count)};
    }
    if (room->pool.failed || !transform_make_cube(&room->box, lattice->dim, side))
        return false;
    for (int i = 0; i < lattice->ends[side / 2]; i++) {
        int k[3];
        for (int axis = 0; axis < 3; axis++)
            k[axis] = wrap((int)lroundf(lattice->axis[axis][i] * (float)lattice->box), side);
        room->places[i] = (int32_t)box_index(&room->box.frequencies, k);
        room->factors[i] = (float)((i ? 2 : 1) * ((k[0] + k[1] + k[2]) % 2 ? -1 : 1)) /
                           (float)room->box.pixel_count;
    }
    return true;
}

/* In the matcher's pixels. */
static Box box_about(const Matcher *matcher, int dim, const double place[3]) {
    Box box = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < dim; axis++) {
        box.lo[axis] = (int)lround(place[axis] / matcher->step) - matcher->side / 2;
        box.size[axis] = matcher->side;
    }
    return box;
}

/* The share of a stretch about a place that lies within an item's side. */
static double share_inside(double place, double reach, int size) {
    return fmax(0.5, (fmin(size - 0.5, place + reach) - fmax(-0.5, place - reach)) / (2 * reach));
}

bool matcher_cut(const Matcher *matcher, CutRoom *room, const double place[3], bool is_clipped) {
    const Lattice *lattice = matcher->tables->model->lattice;
    const ItemHead *head = &matcher->item->head;
    if (!shape_room(room, lattice, matcher->side))
        return false;
    Box box = box_about(matcher, lattice->dim, place);
    Cut *cut = &room->cut;
    *cut = (Cut){.band = matcher->band, .data = cut->data};
    float visible = 1;
    for (int axis = 0; axis < lattice->dim; axis++) {
        cut->centre[axis] = matcher->step * (box.lo[axis] + matcher->side / 2.0);
        visible *= is_clipped
                       ? (float)share_inside(place[axis], WHOLE_COPY * lattice->setup->radius,
                                             head->size[axis])
                       : 1;
    }
    cut->scale = visible * square(head->weight);
    copy_periodic(matcher->whole.values[MATCHED], matcher->whole.size, box, room->box.values[0]);
    transform_forward(&room->box, room->box.values[0], room->box.spectrum[0]);
    int count = lattice->ends[cut->band];
    for (int i = 0; i < count; i++) {
        float complex value = room->box.spectrum[0][room->places[i]];
        float gain = room->factors[i] * matcher->tables->cut_gain[i];
        cut->data.re[i] = gain * crealf(value);
        cut->data.im[i] = gain * cimagf(value);
        cut->data.weight[i] = visible * matcher->weights[i];
    }
    for (int i = count; i < whole_runs(count); i++)
        cut->data.re[i] = cut->data.im[i] = cut->data.weight[i] = 0;
    return true;
}

void cut_negate(const Lattice *lattice, const Cut *cut) {
    for (int i = 0; i < lattice->ends[cut->band]; i++) {
        cut->data.re[i] *= -1;
        cut->data.im[i] *= -1;
    }
}

void cut_raise(const Matcher *matcher, const Cut *cut) {
    const Lattice *lattice = matcher->tables->model->lattice;
    *cut->data.re += (float)(*cut->data.weight * matcher->level * pow(lattice->box, lattice->dim));
}

void cut_room_free(CutRoom *room) {
    transform_free(&room->box);
    pool_free(&room->pool);
}

void cut_room_render(CutRoom *room, const Lattice *lattice, Slice slice, int count) {
    const Transform *box = &room->box;
    int side = box->size[0], width = box->frequencies.size[0];
    float complex *spectrum = memset(box->spectrum[0], 0, box->count * sizeof(float complex));
    float scale = (float)box->pixel_count * (float)lattice_factor(lattice) / 2;
    for (int i = 0; i < count; i++) {
        int row = room->places[i] / width;
        float complex value = spectrum[room->places[i]] =
            copysignf(scale, room->factors[i]) * (slice.re[i] + I * slice.im[i]);
        if (lattice->axis[0][i] == 0)
            spectrum[(ptrdiff_t)(wrap(-(row / side), box->size[2]) * side + wrap(-row, side)) *
                     width] = conjf(value);
    }
    transform_back(box, spectrum, NULL, box->values[0]);
}

void matcher_clear_canvas(const Matcher *matcher) {
    memset(matcher->whole.values[CANVAS], 0, matcher->whole.pixel_count * sizeof(float));
}

/* The matcher's pixels that lie within the item. */
static Box item_extent(const Matcher *matcher) {
    Box box = box_of_size((int[]){1, 1, 1});
    for (int axis = 0; axis < matcher->whole.dim; axis++)
        box.size[axis] = (int)((matcher->item->head.size[axis] - 0.5) / matcher->step) + 1;
    return box;
}

void matcher_paint(const Matcher *matcher, CutRoom *room, const double centre[3], Slice slice,
                   double contrast) {
    const Lattice *lattice = matcher->tables->model->lattice;
    cut_room_render(room, lattice, slice, lattice->ends[matcher->band]);
    Box own = box_about(matcher, lattice->dim, centre),
        shared = box_intersection(own, item_extent(matcher)),
        whole = box_of_size(matcher->whole.size);
    FOR_EACH_ROW (start, shared) {
        float *to = matcher->whole.values[CANVAS] + box_index(&whole, start);
        const float *from = room->box.values[0] + box_index(&own, start);
        for (int x = 0; x < shared.size[0]; x++)
            to[x] += (float)contrast * from[x];
    }
}

float *matcher_canvas(const Matcher *matcher) {
    Box extent = item_extent(matcher), whole = box_of_size(matcher->whole.size);
    float *canvas = matcher->whole.values[CANVAS];
    double total = 0;
    for (size_t i = 0; i < matcher->whole.pixel_count; i++)
        total += canvas[i];
    float level = (float)(total / (double)volume_of(extent.size));
    FOR_EACH_ROW (start, extent)
        for (float *value = canvas + box_index(&whole, start), *end = value + extent.size[0];
             value < end; value++)
            *value -= level;
    return canvas;
}

/* With u the squared transfer, a coefficient's expected power is u times the noise's. */
static void add_noise(const Matcher *matcher, const float complex *residual, const float *squares,
                      SpectrumSums *noise) {
    const Transform *whole = &matcher->whole;
    double power[RINGS] = {0}, weight[RINGS] = {0},
           scale = pow(matcher->step, 2 * whole->dim) / (double)volume_of(matcher->item->head.size);
    for (size_t i = 0; i < whole->count; i++) {
        power[whole->ring[i]] +=
            whole->weight[i] * (square(crealf(residual[i])) + square(cimagf(residual[i])));
        weight[whole->ring[i]] += (float)whole->weight[i] * squares[i];
    }
    for (int ring = 0, end = ring_of(LAST_WHOLE_RING); ring < end; ring++) {
        if (!(weight[ring] > 0))
            continue;
        int knot = knot_of(ring_of(ring_frequency(ring) / matcher->step));
        noise->total.at[knot] += scale * power[ring];
        noise->weight.at[knot] += weight[ring];
    }
}

/* Leaves the residual in the second spectrum, and the squared transfer in the first gain. */
static void subtract_canvas(const Matcher *matcher) {
    const Transform *whole = &matcher->whole;
    const Setup *setup = matcher->tables->model->lattice->setup;
    const ItemHead *head = &matcher->item->head;
    float complex *residual = whole->spectrum[1];
    float *squares = whole->gain[0], scale = (float)square(head->weight);
    if (setup->model == MODEL_MTD)
        matcher_canvas(matcher);
    transform_forward(whole, whole->values[CANVAS], residual);
    gain_of_optics(whole, setup->has_ctf ? &head->ctf : NULL, setup->pixel_size * matcher->step,
                   squares);
    for (size_t i = 0; i < whole->count; i++) {
        squares[i] *= scale * squares[i];
        residual[i] = whole->spectrum[0][i] - squares[i] * residual[i];
    }
}

void matcher_add_noise(const Matcher *matcher, SpectrumSums *noise) {
    subtract_canvas(matcher);
    add_noise(matcher, matcher->whole.spectrum[1], matcher->whole.gain[0], noise);
}

void matcher_subtract(const Matcher *matcher) {
    subtract_canvas(matcher);
    transform_back_weighed(matcher, matcher->whole.spectrum[1]);
}
