#include "formats/stream/fields.h"

#include "common/base/text.h"

#include <math.h>

bool field_require(Fields *fields, const char *key, bool condition) {
    if (!condition && fields->ok)
        fields->ok = FAIL("the stream is malformed: \"%s\" is missing or out of range", key);
    return condition;
}

bool field_present(const Fields *fields, const char *key) {
    const json_t *value = json_object_get(fields->object, key);
    return value && !json_is_null(value);
}

double field_real(Fields *fields, const char *key, double min, double max) {
    const json_t *value = json_object_get(fields->object, key);
    double number = json_number_value(value);
    return field_require(fields, key, json_is_number(value) && number >= min && number <= max)
               ? number
               : min;
}

static int64_t checked_integer(Fields *fields, const char *key, const json_t *value, int64_t min,
                               int64_t max) {
    int64_t number = json_integer_value(value);
    return field_require(fields, key, json_is_integer(value) && number >= min && number <= max)
               ? number
               : min;
}

int64_t field_integer(Fields *fields, const char *key, int64_t min, int64_t max) {
    return checked_integer(fields, key, json_object_get(fields->object, key), min, max);
}

int field_choice(Fields *fields, const char *key, const char *const *choices) {
    int choice = text_choice(json_string_value(json_object_get(fields->object, key)), choices);
    return field_require(fields, key, choice >= 0) ? choice : 0;
}

bool field_flag(Fields *fields, const char *key) {
    const json_t *value = json_object_get(fields->object, key);
    return field_require(fields, key, !value || json_is_boolean(value)) && json_is_true(value);
}

void field_axes(Fields *fields, const char *key, int dim, int min, int max, int values[3]) {
    const json_t *list = json_object_get(fields->object, key);
    field_require(fields, key, json_array_size(list) == (size_t)dim);
    for (int axis = 0; axis < 3; axis++)
        values[axis] =
            axis < dim ? (int)checked_integer(
                             fields, key, json_array_get(list, (size_t)(dim - 1 - axis)), min, max)
                       : min;
}

json_t *axes_to_json(int dim, const int values[3]) {
    json_t *list = json_array();
    for (int axis = dim - 1; axis >= 0; axis--)
        json_array_append_new(list, json_integer(values[axis]));
    return list;
}

json_t *real_to_json(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}
