#include "formats/stream/facts.h"

#include "common/core/transfer/ctf.h"

#include <string.h>

static const char *const CTF_STATES[] = {"recorded", "flipped", "premultiplied", NULL};
static const char *const FILE_FORMS[] = {"unknown", "one", "many", "joined", "piped", NULL};

/* Lists of numbers in a CTF, which are left out where they are all 0. */
#define LIST(key, member)                                                                          \
    { key, offsetof(Ctf, member), sizeof((Ctf){0}.member) / sizeof(double) }
static const struct {
    const char *key;
    size_t offset;
    int count;
} LISTS[] = {LIST("beam_tilt", aberrations.beam_tilt),
             LIST("odd_zernike", aberrations.odd),
             LIST("even_zernike", aberrations.even),
             LIST("stretch", aberrations.stretch),
             {"decay", offsetof(Ctf, aberrations.b_factor), 2},
             LIST("slope", slope)};
enum { LIST_COUNT = sizeof LISTS / sizeof *LISTS };

static void lists_to_json(const Ctf *ctf, json_t *object) {
    for (int i = 0; i < LIST_COUNT; i++) {
        double values[EVEN_TERMS];
        memcpy(values, (const char *)ctf + LISTS[i].offset,
               (size_t)LISTS[i].count * sizeof *values);
        if (has_nonzero(values, LISTS[i].count))
            json_object_set_new(object, LISTS[i].key, reals_to_json(LISTS[i].count, values));
    }
}

static void lists_from_json(Keys *keys, Ctf *ctf) {
    for (int i = 0; i < LIST_COUNT; i++) {
        double values[EVEN_TERMS] = {0},
               most = LISTS[i].offset == offsetof(Ctf, aberrations.stretch) ? MAX_STRETCH
                                                                            : MAX_ABERRATION_TERM;
        if (key_present(keys, LISTS[i].key))
            key_reals(keys, LISTS[i].key, LISTS[i].count, -most, most, values);
        memcpy((char *)ctf + LISTS[i].offset, values, (size_t)LISTS[i].count * sizeof *values);
    }
}

static void labels_to_json(const Setup *setup, const Facts *facts, json_t *object) {
    if (facts->name)
        json_object_set_new(object, "name", json_string(facts->name));
    if (facts->parent)
        json_object_set_new(object, "parent", json_string(facts->parent));
    if (facts->columns)
        json_object_set_new(object, "columns", json_string(facts->columns));
    if (facts->optics_columns)
        json_object_set_new(object, "optics_columns", json_string(facts->optics_columns));
    if (facts->rescaling > 0)
        json_object_set_new(object, "rescaling", json_real(facts->rescaling));
    if (facts->half)
        json_object_set_new(object, "half", json_integer(facts->half));
    if (facts->has_class)
        json_object_set_new(object, "class", json_integer(facts->class_number));
    if (facts->score > 0)
        json_object_set_new(object, "score", json_real(facts->score));
    if (facts->noise > 0)
        json_object_set_new(object, "noise", json_real(facts->noise));
    if (facts->optics_group)
        json_object_set_new(object, "optics_group", json_integer(facts->optics_group));
    if (facts->pixel_size > 0)
        json_object_set_new(object, "pixel_size", json_real(facts->pixel_size));
    if (facts->has_place)
        json_object_set_new(object, "place", reals_to_json(setup->dim, facts->place));
    if (facts->is_cut) {
        json_object_set_new(object, "parent_item", json_integer(facts->parent_item));
        json_object_set_new(object, "corner", reals_to_json(setup->dim, facts->corner));
    }
    if (!facts->has_pose)
        return;
    double angles[3];
    rotation_to_angles(&facts->pose.rotation, angles);
    json_object_set_new(object, "angles", reals_to_json(3, angles));
    json_object_set_new(object, "centre", reals_to_json(setup->dim, facts->pose.centre));
}

static Facts labels_from_json(const Setup *setup, Keys *keys) {
    Facts facts = {.name = json_string_value(json_object_get(keys->object, "name")),
                   .parent = json_string_value(json_object_get(keys->object, "parent")),
                   .columns = json_string_value(json_object_get(keys->object, "columns")),
                   .optics_columns =
                       json_string_value(json_object_get(keys->object, "optics_columns")),
                   .has_class = key_present(keys, "class"),
                   .has_pose = key_present(keys, "angles"),
                   .has_place = key_present(keys, "place"),
                   .is_cut = key_present(keys, "corner")};
    if (key_present(keys, "rescaling"))
        facts.rescaling = key_real(keys, "rescaling", 1e-3, 1e3);
    if (key_present(keys, "noise"))
        facts.noise = key_real(keys, "noise", 1e-3, 1e3);
    if (key_present(keys, "optics_group"))
        facts.optics_group = (int)key_integer(keys, "optics_group", 1, MAX_CLASS);
    if (key_present(keys, "pixel_size"))
        facts.pixel_size = key_real(keys, "pixel_size", 0, 1e12);
    if (facts.has_place && key_require(keys, "parent", facts.parent))
        key_reals(keys, "place", setup->dim, -MAX_SIDE, MAX_SIDE, facts.place);
    if (key_present(keys, "score"))
        facts.score = key_real(keys, "score", 0, MAX_SCORE);
    if (facts.is_cut && key_require(keys, "parent", facts.parent)) {
        facts.parent_item = key_integer(keys, "parent_item", 0, MAX_COUNT);
        key_reals(keys, "corner", setup->dim, -MAX_SIDE, MAX_SIDE, facts.corner);
    }
    if (key_present(keys, "half"))
        facts.half = (int)key_integer(keys, "half", 1, 2);
    if (facts.has_class)
        facts.class_number = (int)key_integer(keys, "class", 0, MAX_CLASS);
    if (facts.has_pose) {
        double angles[3];
        key_reals(keys, "angles", 3, -360, 360, angles);
        key_reals(keys, "centre", setup->dim, -MAX_SIDE, MAX_SIDE, facts.pose.centre);
        facts.pose.rotation = rotation_from_angles(angles);
    }
    return facts;
}

void facts_to_json(const Setup *setup, const Patches *patches, json_t *description) {
    if (patches->file) {
        json_object_set_new(description, "file", json_string(patches->file));
        json_object_set_new(description, "file_item", json_integer(patches->file_item));
        json_object_set_new(description, "file_form", json_string(FILE_FORMS[patches->file_form]));
    }
    if (patches->stored_side)
        json_object_set_new(description, "stored_side", json_integer(patches->stored_side));
    if (!patches->facts)
        return;
    json_t *list = json_array();
    for (const Facts *facts = patches->facts; facts < patches->facts + patches->span.count;
         facts++) {
        const Ctf *ctf = &facts->ctf;
        json_t *object =
            !setup->has_ctf && ctf->kilovolts == 0
                ? json_object()
                : json_pack("{sf sf sf sf sf sf sf ss}", "defocus_u", ctf->defocus_u, "defocus_v",
                            ctf->defocus_v, "angle", ctf->angle, "phase_shift", ctf->phase_shift,
                            "kilovolts", ctf->kilovolts, "aberration", ctf->aberration,
                            "amplitude_contrast", ctf->amplitude_contrast, "state",
                            CTF_STATES[ctf->state]);
        const Envelope *envelope = &ctf->envelope;
        if (setup->has_ctf && envelope_is_set(envelope))
            json_object_set_new(object, "envelope",
                                reals_to_json(4, (double[]){envelope->log_gain, envelope->xx,
                                                            envelope->xy, envelope->yy}));
        lists_to_json(ctf, object);
        labels_to_json(setup, facts, object);
        json_array_append_new(list, object);
    }
    json_object_set_new(description, "facts", list);
}

static Ctf ctf_from_json(Keys *keys) {
    double envelope[4] = {0};
    if (key_present(keys, "envelope"))
        key_reals(keys, "envelope", 4, -1e9, 1e9, envelope);
    return (Ctf){key_real(keys, "defocus_u", -1e9, 1e9),
                 key_real(keys, "defocus_v", -1e9, 1e9),
                 key_real(keys, "angle", -1e9, 1e9),
                 key_real(keys, "phase_shift", -1e9, 1e9),
                 key_real(keys, "kilovolts", 1e-3, 1e9),
                 key_real(keys, "aberration", -1e9, 1e9),
                 key_real(keys, "amplitude_contrast", -1, 1),
                 (CtfState)key_choice(keys, "state", CTF_STATES),
                 .envelope = {envelope[0], envelope[1], envelope[2], envelope[3]}};
}

bool facts_from_json(const Setup *setup, Keys *keys, Buffer *buffer, Patches *patches) {
    patches->file = json_string_value(json_object_get(keys->object, "file"));
    patches->file_item =
        patches->file ? key_integer(keys, "file_item", 0, MAX_COUNT) : patches->item;
    if (key_present(keys, "file_form"))
        patches->file_form = (FileForm)key_choice(keys, "file_form", FILE_FORMS);
    if (key_present(keys, "stored_side"))
        patches->stored_side = (int)key_integer(keys, "stored_side", 1, MAX_SIDE);
    if (!setup->has_ctf && !key_present(keys, "facts"))
        return keys->ok;
    const json_t *list = json_object_get(keys->object, "facts");
    size_t count = json_array_size(list);
    if (!key_require(keys, "facts", count == (size_t)patches->span.count) ||
        !buffer_reserve(buffer, count, sizeof(Facts)))
        return false;
    Facts *facts = buffer->data;
    for (size_t i = 0; i < count && keys->ok; i++) {
        Keys item = {json_array_get(list, i), true};
        facts[i] = labels_from_json(setup, &item);
        if (setup->has_ctf || key_present(&item, "kilovolts"))
            facts[i].ctf = ctf_from_json(&item);
        lists_from_json(&item, &facts[i].ctf);
        keys->ok = item.ok;
    }
    patches->facts = facts;
    return keys->ok;
}
