#include "common/likelihood/placement/item.h"

#include "common/core/geometry/warp.h"

#include <string.h>

/* In radii: the zeros round a patch behind a CTF, and round a field, which keep what a filter moves
 * over one edge from coming in at the other. */
#define PATCH_PADDING 0.5
#define FIELD_PADDING 1.0

int side_for_band(const Lattice *lattice, int band) {
    return min_int(lattice->box, 2 * fast_size(band + 2, false));
}

void item_grid_size(const ItemHead *head, int dim, int side, int size[3]) {
    for (int axis = 0; axis < 3; axis++)
        size[axis] = axis < dim ? head->quarters[axis] * side / 4 : 1;
}

size_t item_bytes(const ItemHead *head, int dim) {
    int size[3];
    item_grid_size(head, dim, head->side, size);
    return sizeof(float complex) * (size_t)(size[0] / 2 + 1) * (size_t)size[1] * (size_t)size[2];
}

/* A frequency at the very limit has no sign, and is dropped. */
static void crop_spectrum(const float complex *from, const int from_size[3], float complex *to,
                          const int size[3], float scale) {
    Box rows = box_of_size((int[]){1, size[1], size[2]});
    int length = size[0] / 2 + 1, kept = (size[0] + 1) / 2;
    FOR_EACH_ROW (start, rows) {
        size_t row = 0;
        bool is_kept = true;
        for (int axis = 2; axis > 0; axis--) {
            is_kept &= 2 * start[axis] != size[axis];
            row = row * from_size[axis] + start[axis] +
                  (2 * start[axis] > size[axis] ? from_size[axis] - size[axis] : 0);
        }
        const float complex *source = from + row * (from_size[0] / 2 + 1);
        for (int x = 0; x < length; x++)
            to[x] = is_kept && x < kept ? scale * source[x] : 0;
        to += length;
    }
}

static ItemHead head_of(const Lattice *lattice, const Patches *patch, int side) {
    const Setup *setup = lattice->setup;
    const Facts *facts = patch_facts(patch);
    bool is_field = setup->model == MODEL_MTD;
    ItemHead head = {item_identity(patch),
                     half_of_item(patch),
                     chessboard_of(patch),
                     .core = patch->core,
                     .ctf = facts->ctf,
                     .weight = patch_weight(patch),
                     .has_pose = setup->is_projected ? facts_have_view(facts) : facts->has_pose,
                     .has_class = facts->has_class,
                     .pose = facts->pose,
                     .class_index = facts->has_class ? facts->class_number - 1 : JUNK,
                     .side = side};
    double padding = setup->radius * (is_field         ? FIELD_PADDING
                                      : setup->has_ctf ? PATCH_PADDING
                                                       : 0);
    for (int axis = 0; axis < 3; axis++) {
        int least =
            (int)ceil(4 * (max_int(patch->size[axis], lattice->box) + padding) / lattice->box);
        head.size[axis] = patch->size[axis];
        head.corner[axis] = patch->corner[axis];
        head.quarters[axis] = fast_size(2 * least, false) / 2;
    }
    return head;
}

static void embed(const Setup *setup, const Patches *patch, const Transform *transform) {
    Box own = box_of_size(patch->size), padded = box_of_size(transform->size);
    double total = 0;
    for (size_t i = 0, count = setup->model == MODEL_MTD ? volume_of(patch->size) : 0; i < count;
         i++)
        total += patch->values[i];
    float level = (float)(total / (double)volume_of(patch->size));
    memset(transform->values[0], 0, transform->pixel_count * sizeof(float));
    FOR_EACH_ROW (start, own) {
        float *to = transform->values[0] + box_index(&padded, start);
        const float *from = patch->values + box_index(&own, start);
        for (int x = 0; x < own.size[0]; x++)
            to[x] = from[x] - level;
    }
}

/* A patch is so small that a wedge on the padded grid would be another one. The patch gets the
 * filtered values. */
static bool apply_wedge(Item *item, const Setup *setup, Patches *patch) {
    Transform *transform = &item->unpadded;
    if (!transform_reshape(transform, 3, patch->size, setup->wedge))
        return false;
    gain_of_optics(transform, NULL, 0, transform->gain[0]);
    patch->values =
        memcpy(transform->values[0], patch->values, transform->pixel_count * sizeof(float));
    transform_filter(transform, transform->gain[0], patch->values);
    return true;
}

bool item_from_patch(Item *item, const Lattice *lattice, const Patches *patch, int side,
                     Transform *transform) {
    const Setup *setup = lattice->setup;
    int padded[3], size[3];
    item->head = head_of(lattice, patch, side);
    item_grid_size(&item->head, lattice->dim, lattice->box, padded);
    item_grid_size(&item->head, lattice->dim, side, size);
    if (!transform_reshape(transform, lattice->dim, padded, setup->wedge) ||
        !buffer_reserve(&item->spectrum, item_bytes(&item->head, lattice->dim), 1))
        return false;
    Patches own = *patch;
    bool has_own_wedge = wedge_is_set(setup->wedge) && setup->model != MODEL_MTD;
    if (has_own_wedge && !apply_wedge(item, setup, &own))
        return false;
    const Ctf *ctf = patch_ctf(setup, patch);
    /* Places in a field must stay those of its file, so only its cuts are unstretched. */
    if (ctf && setup->model != MODEL_MTD && HAS_NONZERO(ctf->aberrations.stretch)) {
        Grid stored = {2, {own.size[0], own.size[1], 1}, own.values}, unstretched = stored;
        own.values = unstretched.values = transform->values[1];
        grid_unstretch(&stored, ctf->aberrations.stretch, transform->values[2], &unstretched);
    }
    embed(setup, &own, transform);
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    if (ctf)
        undo_odd_phase(transform, ctf, setup->pixel_size, transform->spectrum[0]);
    float colouring[RINGS];
    Spectrum unwhitening = setup_colouring(setup);
    spectrum_to_rings(&unwhitening, NULL, colouring);
    gain_of_optics(transform, ctf, setup->pixel_size, transform->gain[0]);
    for (size_t i = 0; i < transform->count; i++)
        transform->spectrum[0][i] *=
            (has_own_wedge ? 1 : transform->gain[0][i]) * colouring[transform->ring[i]];
    crop_spectrum(transform->spectrum[0], padded, item->spectrum.data, size,
                  (float)(square(item->head.weight) / (double)transform->pixel_count));
    return true;
}

void item_take_spectrum(const Item *item, int dim, const Transform *transform) {
    int size[3];
    item_grid_size(&item->head, dim, item->head.side, size);
    crop_spectrum(item->spectrum.data, size, transform->spectrum[0], transform->size,
                  (float)transform->pixel_count);
}
