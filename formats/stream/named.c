#include "formats/stream/named.h"

#include "formats/stream/keys.h"

#include <string.h>

static const char *const TYPE_NAMES[] = {"float32", "float64", NULL};

static json_t *entry_of(const NamedArray *array) {
    json_t *shape = json_array();
    for (int axis = 0; axis < MAX_RANK && array->shape[axis]; axis++)
        json_array_append_new(shape, json_integer(array->shape[axis]));
    return json_pack("{ss ss so}", "name", array->name, "type", TYPE_NAMES[array->type], "shape",
                     shape);
}

static json_t *list_of(const Arrays *arrays, bool has_optional) {
    json_t *list = json_array();
    for (int i = 0; i < arrays->count; i++)
        if (has_optional || !arrays->at[i].is_optional)
            json_array_append_new(list, entry_of(&arrays->at[i]));
    return list;
}

bool write_named(Writer *writer, const char *type, json_t *description, const Arrays *arrays) {
    json_object_set_new(description, "arrays", list_of(arrays, true));
    size_t total = 0;
    for (int i = 0; i < arrays->count; i++)
        total += array_bytes(&arrays->at[i]);
    Buffer joined = {0};
    if (!buffer_reserve(&joined, total, 1)) {
        json_decref(description);
        return false;
    }
    char *next = joined.data;
    for (int i = 0; i < arrays->count; i++)
        next = mempcpy(next, arrays->at[i].values, array_bytes(&arrays->at[i]));
    bool ok = writer_add(writer, type, description, joined.data, total);
    buffer_free(&joined);
    return ok;
}

static bool parse_entry(const json_t *entry, NamedArray *array) {
    Keys keys = {entry, true};
    const char *name = json_string_value(json_object_get(entry, "name"));
    const json_t *shape = json_object_get(entry, "shape");
    *array = (NamedArray){.type = (ElementType)key_choice(&keys, "type", TYPE_NAMES)};
    snprintf(array->name, sizeof array->name, "%s", name ? name : "");
    key_require(&keys, "arrays",
                name && json_is_array(shape) && json_array_size(shape) <= MAX_RANK);
    json_int_t length = 1;
    for (size_t axis = 0; axis < json_array_size(shape) && keys.ok; axis++) {
        json_int_t size = json_integer_value(json_array_get(shape, axis));
        if (key_require(&keys, "arrays", size > 0 && size <= MAX_FRAME_BYTES / length))
            length *= array->shape[axis] = (int)size;
    }
    return keys.ok;
}

static bool take_listed(const Frame *frame, const json_t *list, const Arrays *wanted, bool adds,
                        bool *is_found) {
    size_t offset = 0;
    for (size_t index = 0; index < json_array_size(list); index++) {
        NamedArray stored;
        if (!parse_entry(json_array_get(list, index), &stored))
            return false;
        size_t start = offset;
        offset += array_bytes(&stored);
        for (int i = 0; i < wanted->count && offset <= frame->array_bytes; i++) {
            const NamedArray *array = &wanted->at[i];
            if (is_found[i] || strcmp(array->name, stored.name) != 0 ||
                array->type != stored.type ||
                memcmp(array->shape, stored.shape, sizeof stored.shape) != 0)
                continue;
            if (adds)
                array_add(array, (const char *)frame->array + start);
            else
                memcpy(array->values, (const char *)frame->array + start, offset - start);
            is_found[i] = true;
        }
    }
    if (offset != frame->array_bytes)
        return FAIL("the stream is malformed: frame %u holds %zu bytes, not %zu", frame->sequence,
                    frame->array_bytes, offset);
    for (int i = 0; i < wanted->count; i++) {
        wanted->at[i].was_lacking = !is_found[i];
        if (!is_found[i] && !adds)
            memset(wanted->at[i].values, 0, array_bytes(&wanted->at[i]));
        if (!is_found[i] && !wanted->at[i].is_optional)
            return FAIL(
                "the stream is malformed: frame %u has no array \"%s\" of the right type and shape",
                frame->sequence, wanted->at[i].name);
    }
    return true;
}

static bool take_named(const Frame *frame, const Arrays *wanted, bool adds) {
    json_t *list = json_incref(json_object_get(frame->description, "arrays"));
    list = list ? list : list_of(wanted, false);
    Pool pool = {0};
    bool *is_found = POOL_NEW(&pool, bool, wanted->count);
    bool ok = is_found && take_listed(frame, list, wanted, adds, is_found);
    pool_free(&pool);
    json_decref(list);
    return ok &&
           (!arrays_not_finite(wanted) || FAIL("frame %u holds NaN or infinity", frame->sequence));
}

bool read_named(const Frame *frame, const Arrays *wanted) {
    return take_named(frame, wanted, false);
}

bool add_named(const Frame *frame, const Arrays *total) {
    return take_named(frame, total, true);
}
