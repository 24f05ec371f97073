/* Cuts a picker's copies out of its field, each with its neighbours subtracted. */
#pragma once
#include "common/likelihood/picking/picker.h"

/* It starts zeroed. */
typedef struct {
    Picker *picker;
    Transform padded; /* for one copy */
    char name[4 * MESSAGE_SIZE];
} Cutter;

/* Takes every listed copy out of the pixels of the picker's last field. */
MUST_CHECK bool cutter_take(Cutter *cutter, Picker *picker);
/* A copy that the field's edge does not cut, and that no other tile answers for. */
bool cutter_keeps(const Cutter *cutter, const Copy *copy);
/* Sets a square of cut_side() about a copy, and gives its facts. They last until the next field. */
Facts cutter_cut(const Cutter *cutter, const Copy *copy, float *values);
