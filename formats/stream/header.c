#include "formats/stream/header.h"

#include "formats/stream/fields.h"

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

json_t *setup_to_json(const Setup *setup) {
    json_t *object = json_pack(
        "{si ss so so so so}", "dim", setup->dim, "model", MODEL_NAMES[setup->model], "radius",
        known(setup->radius > 0, setup->radius), "sigma", known(setup->sigma >= 0, setup->sigma),
        "pixel_size", known(setup->pixel_size > 0, setup->pixel_size), "copies_per_pixel",
        known(setup->copies_per_pixel > 0, setup->copies_per_pixel));
    if (!setup->accumulated)
        return object;
    json_object_set_new(object, "statistic", json_string(STATISTIC_NAMES[setup->statistic]));
    if (setup->statistic != STATISTIC_LAGS)
        json_object_update_new(object, json_pack("{ss sf}", "anchor", ANCHOR_NAMES[setup->anchor],
                                                 "delta", setup->delta));
    if (setup->statistic == STATISTIC_HARMONICS)
        json_object_update_new(
            object, json_pack("{si si}", "shells", setup->shells, "bandlimit", setup->bandlimit));
    else
        json_object_set_new(object, "tuples", tuples_to_json(setup));
    json_object_set_new(object, "debiased", json_boolean(setup->debiased));
    return object;
}

json_t *header_to_json(const Header *header, const char *command) {
    json_t *history = header->history ? json_copy(header->history) : json_array();
    if (command)
        json_array_append_new(history, json_string(command));
    json_t *object = json_pack("{ss}", "kind", KIND_NAMES[header->kind]);
    json_object_update_new(object, setup_to_json(&header->setup));
    json_object_update_new(object, json_pack("{sI sb so}", "expected", (json_int_t)header->expected,
                                             "running", header->running, "history", history));
    return object;
}

static bool tuples_from_json(Setup *setup, Pool *pool, Fields *fields) {
    const json_t *list = json_object_get(fields->object, "tuples");
    size_t count = json_array_size(list), dim = (size_t)setup->dim;
    Tuple *tuples =
        field_require(fields, "tuples", count <= MAX_TUPLES) ? POOL_NEW(pool, Tuple, count) : NULL;
    for (size_t index = 0; index < count && tuples; index++) {
        const json_t *numbers = json_array_get(list, index);
        size_t size = json_array_size(numbers);
        if (!field_require(fields, "tuples",
                           size && size % dim == 0 && size / dim <= MAX_TUPLE_ORDER))
            return false;
        tuples[index].order = (int)(size / dim);
        for (size_t i = 0; i < size; i++) {
            field_require(fields, "tuples", json_is_number(json_array_get(numbers, i)));
            tuples[index].point[i / dim][i % dim] = json_number_value(json_array_get(numbers, i));
        }
    }
    setup->tuples = tuples;
    setup->tuple_count = (int)count;
    return tuples && fields->ok;
}

static double optional_real(Fields *fields, const char *key, double unknown) {
    return field_present(fields, key) ? field_real(fields, key, 0, FLT_MAX) : unknown;
}

static bool setup_from_json(Setup *setup, Pool *pool, Fields *fields) {
    *setup = (Setup){.dim = (int)field_integer(fields, "dim", 2, 3)};
    setup->model = (Model)field_choice(fields, "model", MODEL_NAMES);
    setup->radius = optional_real(fields, "radius", 0);
    setup->sigma = optional_real(fields, "sigma", SIGMA_UNKNOWN);
    setup->pixel_size = optional_real(fields, "pixel_size", 0);
    setup->copies_per_pixel = optional_real(fields, "copies_per_pixel", 0);
    setup->accumulated = field_present(fields, "statistic");
    if (setup->radius > 0 && !setup_check_radius(setup->dim, setup->radius))
        return false;
    if (!setup->accumulated)
        return fields->ok;
    setup->statistic = (Statistic)field_choice(fields, "statistic", STATISTIC_NAMES);
    setup->debiased = field_flag(fields, "debiased");
    if (setup->statistic != STATISTIC_LAGS) {
        setup->anchor = (AnchorKind)field_choice(fields, "anchor", ANCHOR_NAMES);
        setup->delta = field_real(fields, "delta", 0, 1);
    }
    if (setup->statistic != STATISTIC_HARMONICS)
        return tuples_from_json(setup, pool, fields);
    setup->shells = (int)field_integer(fields, "shells", 1, MAX_SHELLS);
    setup->bandlimit = (int)field_integer(fields, "bandlimit", 0, MAX_BANDLIMIT_2D);
    return fields->ok;
}

bool header_from_json(Header *header, Pool *pool, const json_t *description) {
    Fields fields = {description, true};
    *header = (Header){.kind = (Kind)field_choice(&fields, "kind", KIND_NAMES),
                       .history = json_object_get(description, "history")};
    header->running = field_flag(&fields, "running");
    if (field_present(&fields, "expected"))
        header->expected = field_integer(&fields, "expected", 0, MAX_COUNT);
    field_require(&fields, "history", !header->history || json_is_array(header->history));
    for (size_t i = 0; i < json_array_size(header->history); i++)
        field_require(&fields, "history", json_is_string(json_array_get(header->history, i)));
    Setup *setup = &header->setup;
    if (!setup_from_json(setup, pool, &fields))
        return false;
    /* Only a true signal may come with no sums behind it. */
    if (header->kind != KIND_SIGNAL)
        field_require(&fields, "statistic",
                      setup->accumulated == (header->kind != KIND_OBSERVATIONS));
    if (header->kind >= KIND_RINGS) {
        field_require(&fields, "statistic", setup->statistic == STATISTIC_HARMONICS);
        field_require(&fields, "radius", setup->radius > 0);
        field_require(&fields, "dim", header->kind == KIND_SIGNAL || setup->dim == 2);
    }
    return fields.ok;
}

static bool differs(const char *key, const json_t *mine, const json_t *theirs) {
    if (json_is_array(mine))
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
    json_t *mine = setup_to_json(setup), *theirs = setup_to_json(other), *value;
    const char *key;
    bool agree = true;
    json_object_foreach (mine, key, value)
        if (agree && !json_equal(value, json_object_get(theirs, key)))
            agree = differs(strcmp(key, "shells") == 0 ? "number of rings or shells" : key, value,
                            json_object_get(theirs, key));
    json_decref(mine);
    json_decref(theirs);
    return agree;
}
