#include "formats/stream/header.h"

#include "formats/stream/cleaning.h"
#include "formats/stream/keys.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

const char *const KIND_NAMES[] = {"observations", "sums", "moments", "rings", "signal", NULL};

static json_t *tuples_to_json(const Setup *setup) {
    json_t *tuples = json_array();
    for (const Tuple *tuple = setup->tuples; tuple < setup->tuples + setup->tuple_count; tuple++) {
        json_t *numbers = json_array();
        for (int i = 0; i < tuple->order * setup->dim; i++)
            json_array_append_new(numbers, json_real(tuple->point[i / setup->dim][i % setup->dim]));
        json_array_append_new(tuples, numbers);
    }
    return tuples;
}

static json_t *known(bool is_known, double value) {
    return is_known ? json_real(value) : json_null();
}

int setup_version(const Setup *setup) {
    if (*setup->symmetry || setup->classes > 1 || wedge_is_turned(setup->wedge))
        return 3;
    bool has_new_sums =
        setup->accumulated && (setup->anchor == ANCHOR_PEAK || setup->statistic > STATISTIC_LAGS);
    return setup->has_ctf || setup->is_whitened || wedge_is_set(setup->wedge) || has_new_sums ||
                   setup->has_halves
               ? 2
               : 1;
}

static void transfer_to_json(const Setup *setup, json_t *object) {
    if (setup->has_ctf)
        json_object_set_new(object, "ctf", json_true());
    if (wedge_is_set(setup->wedge))
        json_object_set_new(object, "wedge",
                            json_pack("[ff]", setup->wedge.low, setup->wedge.high));
    if (wedge_is_turned(setup->wedge))
        json_object_update_new(object,
                               json_pack("{so so}", "across", reals_to_json(3, setup->wedge.across),
                                         "beam", reals_to_json(3, setup->wedge.beam)));
    if (setup->cut_off > 0)
        json_object_set_new(object, "cut_off", json_real(setup->cut_off));
    if (setup->is_whitened)
        json_object_set_new(object, "whitening", reals_to_json(KNOTS, setup->whitening.at));
}

static void projection_to_json(const Setup *setup, json_t *object) {
    if (setup->halves_by_identity && (setup->accumulated || setup->has_halves))
        json_object_set_new(object, "halves_by_identity", json_true());
    if (setup->is_projected)
        json_object_set_new(object, "projected", json_true());
    if (*setup->symmetry)
        json_object_update_new(
            object, json_pack("{ss so}", "symmetry", setup->symmetry, "agreement",
                              known(worst_agreement(setup) > 0, worst_agreement(setup))));
    int flips = 0;
    for (int index = 0; index < MAX_CLASSES_3D; index++)
        flips |= setup->will_flip[index] << index;
    if (flips)
        json_object_set_new(object, "will_flip", json_integer(flips));
    if (setup->has_measured_radius)
        json_object_set_new(object, "measured_radius", json_true());
    if (*setup->symmetry || setup->outline > 0)
        json_object_set_new(object, "outline", known(setup->outline > 0, setup->outline));
}

static void classes_to_json(const Setup *setup, json_t *object) {
    if (setup->classes < 2)
        return;
    json_object_set_new(object, "classes", json_integer(setup->classes));

    if (setup->will_rank)
        json_object_set_new(object, "will_rank", json_true());
    if (*setup->symmetry)
        json_object_set_new(object, "agreements", reals_to_json(setup->classes, setup->agreements));
}

static void framing_to_json(const Framing *framing, json_t *object) {
    double rotation[9];
    memcpy(rotation, framing->pose.rotation.matrix, sizeof rotation);
    if (framing->box)
        json_object_set_new(object, "box", json_integer(framing->box));
    if (framing->is_placed)
        json_object_update_new(object,
                               json_pack("{so so sb}", "viewer_centre",
                                         reals_to_json(3, framing->pose.centre), "viewer_rotation",
                                         reals_to_json(9, rotation), "moved", framing->is_moved));
}

json_t *setup_to_json(const Setup *setup) {
    json_t *object = json_pack(
        "{si ss so so so so}", "dim", setup->dim, "model", MODEL_NAMES[setup->model], "radius",
        known(setup->radius > 0, setup->radius), "sigma", known(setup->sigma >= 0, setup->sigma),
        "pixel_size", known(setup->pixel_size > 0, setup->pixel_size), "copies_per_pixel",
        known(setup->copies_per_pixel > 0, setup->copies_per_pixel));
    transfer_to_json(setup, object);
    projection_to_json(setup, object);
    classes_to_json(setup, object);
    framing_to_json(&setup->framing, object);
    if (setup->has_halves)
        json_object_set_new(object, "halves", json_true());
    if (!setup->accumulated)
        return object;
    json_object_set_new(object, "statistic", json_string(STATISTIC_NAMES[setup->statistic]));
    if (setup_has(setup, HAS_ANCHOR))
        json_object_update_new(object, json_pack("{ss sf}", "anchor", ANCHOR_NAMES[setup->anchor],
                                                 "delta", setup->delta));
    if (setup_has(setup, HAS_SHELLS))
        json_object_update_new(
            object, json_pack("{si si}", "shells", setup->shells, "bandlimit", setup->bandlimit));
    if (setup_has(setup, HAS_TUPLES))
        json_object_set_new(object, "tuples", tuples_to_json(setup));
    if (setup_has(setup, HAS_REFERENCE))
        json_object_set_new(object, "reference", identity_to_json(setup->reference));
    json_object_set_new(object, "debiased", json_boolean(setup->debiased));
    return object;
}

json_t *header_to_json(const Header *header, const char *command) {
    json_t *history = header->history ? json_copy(header->history) : json_array();
    if (command)
        json_array_append_new(history, json_string(command));
    json_t *object = json_pack("{ss}", "kind", KIND_NAMES[header->kind]);
    json_object_update_new(object, setup_to_json(&header->setup));
    if (header->binning > 1)
        json_object_update_new(object, json_pack("{si si}", "binning", header->binning,
                                                 "stored_side", header->stored_side));
    if (header->folder && header->kind == KIND_OBSERVATIONS)
        json_object_set_new(object, "folder", json_string(header->folder));
    if (header->cleaning.spread > 0)
        cleaning_to_json(&header->cleaning, object);
    json_object_update_new(object, json_pack("{sI sb so}", "expected", (json_int_t)header->expected,
                                             "running", header->running, "history", history));
    return object;
}

static bool tuples_from_json(Setup *setup, Pool *pool, Keys *keys) {
    const json_t *list = json_object_get(keys->object, "tuples");
    size_t count = json_array_size(list), dim = (size_t)setup->dim;
    Tuple *tuples =
        key_require(keys, "tuples", count <= MAX_TUPLES) ? POOL_NEW(pool, Tuple, count) : NULL;
    for (size_t index = 0; index < count && tuples; index++) {
        const json_t *numbers = json_array_get(list, index);
        size_t size = json_array_size(numbers);
        if (!key_require(keys, "tuples", size && size % dim == 0 && size / dim <= MAX_TUPLE_ORDER))
            return false;
        tuples[index].order = (int)(size / dim);
        for (size_t i = 0; i < size; i++) {
            key_require(keys, "tuples", json_is_number(json_array_get(numbers, i)));
            tuples[index].point[i / dim][i % dim] = json_number_value(json_array_get(numbers, i));
        }
    }
    setup->tuples = tuples;
    setup->tuple_count = (int)count;
    return tuples && keys->ok;
}

static double optional_real(Keys *keys, const char *key, double unknown) {
    return key_present(keys, key) ? key_real(keys, key, 0, FLT_MAX) : unknown;
}

static void transfer_from_json(Setup *setup, Keys *keys) {
    setup->has_ctf = key_flag(keys, "ctf");
    key_require(keys, "ctf", !setup->has_ctf || (setup->dim == 2 && setup->pixel_size > 0));
    if (key_present(keys, "wedge")) {
        double tilts[2];
        key_reals(keys, "wedge", 2, -90, 90, tilts);
        setup->wedge = (Wedge){.low = tilts[0], .high = tilts[1]};
        key_require(keys, "wedge", setup->dim == 3 && wedge_is_set(setup->wedge));
    }
    if (key_present(keys, "beam")) {
        double *across = setup->wedge.across, *beam = setup->wedge.beam;
        key_reals(keys, "across", 3, -2, 2, across);
        key_reals(keys, "beam", 3, -2, 2, beam);
        key_require(keys, "beam",
                    wedge_is_set(setup->wedge) && fabs(dot_product(across, across) - 1) +
                                                          fabs(dot_product(beam, beam) - 1) +
                                                          fabs(dot_product(across, beam)) <
                                                      1e-3);
    }
    setup->cut_off = optional_real(keys, "cut_off", 0);
    setup->is_whitened = key_present(keys, "whitening");
    if (setup->is_whitened)
        key_reals(keys, "whitening", KNOTS, 1e-9, 1e9, setup->whitening.at);
}

static void projection_from_json(Setup *setup, Keys *keys) {
    setup->halves_by_identity = key_flag(keys, "halves_by_identity");
    setup->is_projected = key_flag(keys, "projected");
    if (!setup->is_projected && !key_present(keys, "symmetry"))
        return;
    const char *name = json_string_value(json_object_get(keys->object, "symmetry"));
    Symmetry symmetry;
    if (keys->ok && key_require(keys, "symmetry",
                                name && symmetry_make(&symmetry, name) && signal_dim(setup) == 3))
        memcpy(setup->symmetry, symmetry.name, sizeof setup->symmetry);
    setup->agreements[0] = optional_real(keys, "agreement", 0);
    setup->has_measured_radius = key_flag(keys, "measured_radius");
    int64_t flips = key_present(keys, "will_flip")
                        ? key_integer(keys, "will_flip", 0, (1 << MAX_CLASSES_3D) - 1)
                        : 0;
    for (int index = 0; index < MAX_CLASSES_3D; index++)
        setup->will_flip[index] = flips >> index & 1;
}

static void classes_from_json(Setup *setup, Keys *keys) {
    setup->outline = optional_real(keys, "outline", 0);
    if (!key_present(keys, "classes"))
        return;
    setup->classes = (int)key_integer(keys, "classes", 2,
                                      signal_dim(setup) == 2 ? MAX_CLASSES_2D : MAX_CLASSES_3D);

    setup->will_rank = key_flag(keys, "will_rank");
    if (*setup->symmetry)
        key_reals(keys, "agreements", setup->classes, 0, FLT_MAX, setup->agreements);
}

static void framing_from_json(Framing *framing, Keys *keys) {
    framing->box = key_present(keys, "box") ? (int)key_integer(keys, "box", 1, MAX_BOX) : 0;
    if (!(framing->is_placed = key_present(keys, "viewer_centre")))
        return;
    double rotation[9];
    key_reals(keys, "viewer_centre", 3, -FLT_MAX, FLT_MAX, framing->pose.centre);
    key_reals(keys, "viewer_rotation", 9, -2, 2, rotation);
    memcpy(framing->pose.rotation.matrix, rotation, sizeof rotation);
    framing->is_moved = key_flag(keys, "moved");
}

static bool setup_from_json(Setup *setup, Pool *pool, Keys *keys) {
    *setup = (Setup){.dim = (int)key_integer(keys, "dim", 2, 3)};
    setup->model = (DataModel)key_choice(keys, "model", MODEL_NAMES);
    setup->radius = optional_real(keys, "radius", 0);
    setup->sigma = optional_real(keys, "sigma", SIGMA_UNKNOWN);
    setup->pixel_size = optional_real(keys, "pixel_size", 0);
    setup->copies_per_pixel = optional_real(keys, "copies_per_pixel", 0);
    transfer_from_json(setup, keys);
    projection_from_json(setup, keys);
    classes_from_json(setup, keys);
    framing_from_json(&setup->framing, keys);
    setup->has_halves = key_flag(keys, "halves");
    setup->accumulated = key_present(keys, "statistic");
    if (setup->radius > 0 && !setup_check_radius(setup->dim, setup->radius))
        return false;
    if (!setup->accumulated)
        return keys->ok;
    setup->statistic = (Statistic)key_choice(keys, "statistic", STATISTIC_NAMES);
    setup->debiased = key_flag(keys, "debiased");
    if (setup_has(setup, HAS_REFERENCE))
        setup->reference = key_identity(keys, "reference");
    if (setup_has(setup, HAS_ANCHOR)) {
        setup->anchor = (AnchorKind)key_choice(keys, "anchor", ANCHOR_NAMES);
        setup->delta = key_real(keys, "delta", 0, 1);
    }
    if (setup_has(setup, HAS_SHELLS)) {
        setup->shells = (int)key_integer(keys, "shells", 1, MAX_SHELLS);
        setup->bandlimit = (int)key_integer(keys, "bandlimit", 0, MAX_BANDLIMIT_2D);
    }
    return setup_has(setup, HAS_TUPLES) ? tuples_from_json(setup, pool, keys) : keys->ok;
}

bool header_from_json(Header *header, Pool *pool, const json_t *description) {
    Keys keys = {description, true};
    *header = (Header){.kind = (Kind)key_choice(&keys, "kind", KIND_NAMES),
                       .folder = json_string_value(json_object_get(description, "folder")),
                       .history = json_object_get(description, "history")};
    header->running = key_flag(&keys, "running");
    if (key_present(&keys, "binning")) {
        header->binning = (int)key_integer(&keys, "binning", 1, MAX_SIDE);
        header->stored_side = (int)key_integer(&keys, "stored_side", 1, MAX_SIDE);
    }
    if (key_present(&keys, "spread"))
        header->cleaning = cleaning_from_json(&keys);
    if (key_present(&keys, "expected"))
        header->expected = key_integer(&keys, "expected", 0, MAX_COUNT);
    key_require(&keys, "history", !header->history || json_is_array(header->history));
    for (size_t i = 0; i < json_array_size(header->history); i++)
        key_require(&keys, "history", json_is_string(json_array_get(header->history, i)));
    Setup *setup = &header->setup;
    if (!setup_from_json(setup, pool, &keys))
        return false;
    header->cleaning.passband.period = setup->cut_off;
    /* Only a true signal may come with no sums behind it. */
    if (header->kind != KIND_SIGNAL)
        key_require(&keys, "statistic", setup->accumulated == (header->kind != KIND_OBSERVATIONS));
    key_require(&keys, "halves",
                !setup->has_halves || (header->kind == KIND_SIGNAL && !setup->accumulated &&
                                       setup->radius <= MAX_RADIUS_3D));
    key_require(&keys, "statistic", header->kind == KIND_SUMS || !setup_has(setup, HAS_REFERENCE));
    key_require(&keys, "classes",
                !setup->classes || setup_has(setup, HAS_REFERENCE) ||
                    (header->kind == KIND_SIGNAL && !setup->accumulated));
    key_require(&keys, "projected",
                !setup->is_projected || (setup->dim == 2 && setup_has(setup, HAS_REFERENCE)));
    if (header->kind >= KIND_RINGS) {
        key_require(&keys, "statistic", setup_has(setup, HAS_SHELLS));
        key_require(&keys, "radius", setup->radius > 0);
        key_require(&keys, "dim", header->kind == KIND_SIGNAL || setup->dim == 2);
    }
    return keys.ok;
}

static bool differs(const char *key, const json_t *mine, const json_t *theirs) {
    if (strcmp(key, "whitening") == 0 || strcmp(key, "cut_off") == 0 || strcmp(key, "across") == 0)
        return FAIL("it was whitened differently from the first stream; whiten-obs --like gives "
                    "every part the same filter");
    if (strcmp(key, "reference") == 0 || strncmp(key, "viewer_", 7) == 0)
        return FAIL("its copies were aligned to another reference than the first stream's; give "
                    "every part --fixed, and the same --reference and --seed");
    if (strcmp(key, "tuples") == 0)
        return FAIL("its %s differ from those of the first stream", key);
    size_t flags = JSON_ENCODE_ANY | JSON_REAL_PRECISION(15);
    char *first = json_dumps(mine, flags), *second = json_dumps(theirs, flags);
    failure_set("its %s is %s, but that of the first stream is %s", key, second ? second : "unset",
                first ? first : "unset");
    free(first);
    free(second);
    return false;
}

bool setups_agree(const Setup *setup, const Setup *other) {
    Setup rounded = *other;
    if (pixel_sizes_agree(setup->pixel_size, other->pixel_size))
        rounded.pixel_size = setup->pixel_size;
    /* Each debiased batch records the sigma that was removed from it. */
    if (setup->debiased && other->debiased)
        rounded.sigma = setup->sigma;
    json_t *mine = setup_to_json(setup), *theirs = setup_to_json(&rounded), *value;
    const char *key;
    bool agree = true;
    json_object_foreach (mine, key, value)
        if (agree && !json_equal(value, json_object_get(theirs, key)))
            agree = differs(strcmp(key, "shells") == 0 ? "number of rings or shells" : key, value,
                            json_object_get(theirs, key));
    json_object_foreach (theirs, key, value)
        if (agree && !json_object_get(mine, key))
            agree = differs(key, NULL, value);
    json_decref(mine);
    json_decref(theirs);
    return agree;
}
