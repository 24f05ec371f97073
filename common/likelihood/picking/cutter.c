#include "common/likelihood/picking/cutter.h"

#include "common/likelihood/placement/sites.h"

#include <string.h>

/* Something with more than this many times the usual contrast is ice or gold. */
#define BRIGHTEST_COPY 2.2

/* Its centre then counts from the corner of the tile. */
static Posed posed_in_field(const Picker *picker, const Copy *copy) {
    Posed posed = {copy->pose, copy->class_index, .contrast = copy->contrast};
    for (int axis = 0; axis < 2; axis++)
        posed.pose.centre[axis] -= picker->field.corner[axis];
    return posed;
}

/* The first gain is then what the CTF and the whitening make of a signal. */
static void set_transfer(const Picker *picker, const Transform *transform) {
    const Setup *setup = picker->model.lattice->setup;
    float whitening[RINGS];
    spectrum_to_rings(setup->is_whitened ? &setup->whitening : NULL, NULL, whitening);
    gain_of_optics(transform, patch_ctf(setup, &picker->field), setup->pixel_size,
                   transform->gain[0]);
    for (size_t i = 0; i < transform->count; i++)
        transform->gain[0][i] *= whitening[transform->ring[i]];
}

static bool subtract_copies(Cutter *cutter, Picker *picker) {
    const Setup *setup = picker->model.lattice->setup;
    const Matcher *matcher = &picker->worker.matcher;
    const Copy *copies = picker->outcome.copies.list.data;
    cutter->picker = picker;
    patch_name(setup, &picker->field, cutter->name, sizeof cutter->name);
    if (!transform_make_cube(
            &cutter->padded, 2,
            fast_size(max_int(picker->model.lattice->box, cut_side(setup->radius)) +
                          (int)setup->radius,
                      false)))
        return false;
    set_transfer(picker, &cutter->padded);
    set_transfer(picker, &matcher->whole);
    matcher_clear_canvas(matcher);
    for (int i = 0; i < picker->outcome.copies.count; i++) {
        Posed posed = posed_in_field(picker, &copies[i]);
        paint_copy(&picker->worker, copies[i].half, &posed, posed.contrast);
    }
    float *canvas = matcher_canvas(matcher);
    transform_filter(&matcher->whole, matcher->whole.gain[0], canvas);
    Box field = box_of_size(picker->field.size), padded = box_of_size(matcher->whole.size);
    FOR_EACH_ROW (start, field) {
        float *to = picker->field.values + box_index(&field, start);
        const float *from = canvas + box_index(&padded, start);
        for (int x = 0; x < field.size[0]; x++)
            to[x] -= from[x];
    }
    return true;
}

static bool is_kept(const Cutter *cutter, const Copy *copy) {
    const Picker *picker = cutter->picker;
    Box whole = region_of_whole_copies(picker->model.lattice->setup, &picker->worker.item.head);
    Posed posed = posed_in_field(picker, copy);
    return copy->contrast < BRIGHTEST_COPY && region_holds(&whole, posed.pose.centre) &&
           region_holds(&picker->field.core, posed.pose.centre);
}

/* Sets the patch to the copy alone, as the field shows it. */
static void draw_copy(const Cutter *cutter, int half, const Posed *posed, const Cut *about,
                      Grid *patch) {
    Picker *picker = cutter->picker;
    const Lattice *lattice = picker->model.lattice;
    const Transform *padded = &cutter->padded;
    CutRoom *room = &picker->worker.room;
    slice_of(&picker->model, half, about, posed, picker->worker.gradient.slice);
    cut_room_render(room, lattice, picker->worker.gradient.slice, lattice->ends[about->band]);
    transform_embed(padded, &(Grid){2, {lattice->box, lattice->box, 1}, room->box.values[0]},
                    padded->values[0]);
    transform_filter(padded, padded->gain[0], padded->values[0]);
    transform_extract(padded, padded->values[0], patch);
}

static Facts facts_of(const Cutter *cutter, const Copy *copy, Box box) {
    const Picker *picker = cutter->picker;
    const Facts *field = &picker->facts;
    Facts facts = {
        patch_ctf_at(&picker->field, picker->model.lattice->setup->pixel_size, copy->pose.centre),
        field->optics_group,
        field->pixel_size,
        .parent = cutter->name,
        .half = copy->half + 1,
        .has_class = picker->model.classes > 1,
        .has_pose = true,
        .class_number = class_number(copy->class_index),
        .pose = copy->pose,
        .noise = field->noise,
        .score = field->score,
        .is_cut = true,
        .parent_item = picker->field.item,
        .rescaling = field->rescaling,
        .optics_columns = field->optics_columns};
    for (int axis = 0; axis < 2; axis++)
        facts.pose.centre[axis] -= facts.corner[axis] = picker->field.corner[axis] + box.lo[axis];
    return facts;
}

static Facts cut_copy(const Cutter *cutter, const Copy *copy, float *values) {
    const Picker *picker = cutter->picker;
    const Lattice *lattice = picker->model.lattice;
    const int *size = picker->field.size;
    int side = cut_side(lattice->setup->radius);
    Posed posed = posed_in_field(picker, copy);
    Cut about = {{round(posed.pose.centre[0]), round(posed.pose.centre[1]), 0},
                 .band = lattice->top_band};
    draw_copy(cutter, copy->half, &posed, &about, &(Grid){2, {side, side, 1}, values});
    Box box = {{(int)about.centre[0] - side / 2, (int)about.centre[1] - side / 2, 0},
               {side, side, 1}},
        field = box_of_size(size);
    /* Past the field's edge nothing was seen, so the model must not show there. */
    FOR_EACH_POINT (pixel, box) {
        *values = (box_holds(&field, pixel) ? (float)copy->contrast * *values : 0) +
                  picker->field.values[box_index(&field, (int[]){mirrored(pixel[0], size[0]),
                                                                 mirrored(pixel[1], size[1]), 0})];
        values++;
    }
    return facts_of(cutter, copy, box);
}

bool cutter_cut(Cutter *cutter, Picker *picker) {
    const Copy *copies = picker->outcome.copies.list.data;
    size_t listed = (size_t)picker->outcome.copies.count,
           side = (size_t)cut_side(picker->model.lattice->setup->radius);
    cutter->count = 0;
    if (!subtract_copies(cutter, picker) ||
        !buffer_reserve(&cutter->copies, listed, sizeof(Copy)) ||
        !buffer_reserve(&cutter->facts, listed, sizeof(Facts)) ||
        !buffer_reserve(&cutter->squares, listed, side * side * sizeof(float)))
        return false;
    for (size_t i = 0; i < listed; i++) {
        if (!is_kept(cutter, &copies[i]))
            continue;
        int index = cutter->count++;
        ((Copy *)cutter->copies.data)[index] = copies[i];
        ((Facts *)cutter->facts.data)[index] =
            cut_copy(cutter, &copies[i], (float *)cutter->squares.data + index * side * side);
    }
    return true;
}

void cutter_free(Cutter *cutter) {
    transform_free(&cutter->padded);
    buffer_free(&cutter->copies);
    buffer_free(&cutter->facts);
    buffer_free(&cutter->squares);
}
