/* Cuts a picker's copies out of its field, each with its neighbours subtracted. */
#pragma once
#include "common/likelihood/picking/picker.h"

/* It starts zeroed. One thread uses it at a time. */
typedef struct {
    Picker *picker;
    Transform padded; /* for one copy */
    char name[4 * MESSAGE_SIZE];

    /* For each copy of the last field: a Copy, its Facts, and a square of cut_side() floats. */
    int count;
    Buffer copies, facts, squares;
} Cutter;

/* Cuts those copies of the picker's last field that its edge does not cut, and that no other tile
 * answers for. It leaves the field's pixels without any listed copy. */
MUST_CHECK bool cutter_cut(Cutter *cutter, Picker *picker);
void cutter_free(Cutter *cutter);
