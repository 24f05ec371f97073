/* Checked values from a frame's JSON description. */
#pragma once
#include "common/base/failure.h"

#include <jansson.h>
#include <stdint.h>

/* After the first bad field `ok` is false, the message is set, and getters give their minimum. */
typedef struct {
    const json_t *object;
    bool ok;
} Fields;

bool field_present(const Fields *fields, const char *key);
double field_real(Fields *fields, const char *key, double min, double max);
int64_t field_integer(Fields *fields, const char *key, int64_t min, int64_t max);
int field_choice(Fields *fields, const char *key, const char *const *choices);
/* False when the key is absent. */
bool field_flag(Fields *fields, const char *key);
/* A list of `dim` integers, slowest axis first; `values[2]` gets `min` in 2-D. */
void field_axes(Fields *fields, const char *key, int dim, int min, int max, int values[3]);
/* Marks the key as bad unless `condition`, which it returns. */
bool field_require(Fields *fields, const char *key, bool condition);

json_t *axes_to_json(int dim, const int values[3]);
/* null when the value is not finite. */
json_t *real_to_json(double value);
