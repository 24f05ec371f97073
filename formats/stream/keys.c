#include "formats/stream/keys.h"

#include "common/core/base/text.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

bool key_require(Keys *keys, const char *key, bool condition) {
    if (!condition && keys->ok)
        keys->ok = FAIL("the stream is malformed: \"%s\" is missing or out of range", key);
    return condition;
}

bool key_present(const Keys *keys, const char *key) {
    const json_t *value = json_object_get(keys->object, key);
    return value && !json_is_null(value);
}

double key_real(Keys *keys, const char *key, double min, double max) {
    const json_t *value = json_object_get(keys->object, key);
    double number = json_number_value(value);
    return key_require(keys, key, json_is_number(value) && number >= min && number <= max) ? number
                                                                                           : min;
}

static int64_t checked_integer(Keys *keys, const char *key, const json_t *value, int64_t min,
                               int64_t max) {
    int64_t number = json_integer_value(value);
    return key_require(keys, key, json_is_integer(value) && number >= min && number <= max) ? number
                                                                                            : min;
}

int64_t key_integer(Keys *keys, const char *key, int64_t min, int64_t max) {
    return checked_integer(keys, key, json_object_get(keys->object, key), min, max);
}

int key_choice(Keys *keys, const char *key, const char *const *choices) {
    int choice = text_choice(json_string_value(json_object_get(keys->object, key)), choices);
    return key_require(keys, key, choice >= 0) ? choice : 0;
}

bool key_flag(Keys *keys, const char *key) {
    const json_t *value = json_object_get(keys->object, key);
    return key_require(keys, key, !value || json_is_boolean(value)) && json_is_true(value);
}

void key_axes(Keys *keys, const char *key, int dim, int min, int max, int values[3]) {
    const json_t *list = json_object_get(keys->object, key);
    key_require(keys, key, json_array_size(list) == (size_t)dim);
    for (int axis = 0; axis < 3; axis++)
        values[axis] =
            axis < dim ? (int)checked_integer(
                             keys, key, json_array_get(list, (size_t)(dim - 1 - axis)), min, max)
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

void key_reals(Keys *keys, const char *key, int count, double min, double max, double *values) {
    const json_t *list = json_object_get(keys->object, key);
    key_require(keys, key, json_array_size(list) == (size_t)count);
    for (int i = 0; i < count; i++) {
        const json_t *value = json_array_get(list, (size_t)i);
        double number = json_number_value(value);
        values[i] = key_require(keys, key, json_is_number(value) && number >= min && number <= max)
                        ? number
                        : min;
    }
}

json_t *reals_to_json(int count, const double *values) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, real_to_json(values[i]));
    return list;
}

uint64_t key_identity(Keys *keys, const char *key) {
    const char *text = json_string_value(json_object_get(keys->object, key));
    bool is_hex = text && strlen(text) == 16 && strspn(text, "0123456789abcdef") == 16;
    return key_require(keys, key, is_hex) && text ? strtoull(text, NULL, 16) : 0;
}

json_t *identity_to_json(uint64_t identity) {
    return json_sprintf("%016" PRIx64, identity);
}
