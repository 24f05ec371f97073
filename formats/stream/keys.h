/* Checked values from a frame's JSON description. */
#pragma once
#include "common/core/base/failure.h"

#include <jansson.h>
#include <stdint.h>

/* After the first bad key `ok` is false, the message is set, and getters give their minimum. */
typedef struct {
    const json_t *object;
    bool ok;
} Keys;

bool key_present(const Keys *keys, const char *key);
double key_real(Keys *keys, const char *key, double min, double max);
int64_t key_integer(Keys *keys, const char *key, int64_t min, int64_t max);
int key_choice(Keys *keys, const char *key, const char *const *choices);
/* False when the key is absent. */
bool key_flag(Keys *keys, const char *key);
/* A list of `dim` integers, slowest axis first; `values[2]` gets `min` in 2-D. */
void key_axes(Keys *keys, const char *key, int dim, int min, int max, int values[3]);
/* Marks the key as bad unless `condition`, which it returns. */
bool key_require(Keys *keys, const char *key, bool condition);

json_t *axes_to_json(int dim, const int values[3]);
/* null when the value is not finite. */
json_t *real_to_json(double value);

/* A list of exactly `count` numbers. */
void key_reals(Keys *keys, const char *key, int count, double min, double max, double *values);
json_t *reals_to_json(int count, const double *values);
/* 16 hexadecimal digits. */
uint64_t key_identity(Keys *keys, const char *key);
json_t *identity_to_json(uint64_t identity);
