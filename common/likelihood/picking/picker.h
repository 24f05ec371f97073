/* The copies of a known map in one field, whose noise, gain and envelope are fitted to it. */
#pragma once
#include "common/likelihood/picking/envelope.h"
#include "common/likelihood/placement/worker.h"

/* One thread uses it at a time. */
typedef struct {
    const Model *reference;
    uint64_t seed;
    Evidence evidence; /* that its fields hold the map */

    /* Of the last field. Its pixels are in the units of the reference, and its CTF has the
     * envelope. */
    Patches field;
    Facts facts;
    Model model; /* the reference's maps, with the field's priors */
    Outcome outcome;
    double power; /* the share of the usual power that the envelope keeps */

    Tables tables;
    ItemWorker worker;
    EnvelopeSums sums;
    Pool pool;
} Picker;

/* The model must outlive it. Free it also when this fails. */
MUST_CHECK bool picker_init(Picker *picker, const Model *reference, uint64_t seed);
void picker_free(Picker *picker);
/* It scales the field's pixels, and lists the copies of its margin too. The worker's matcher keeps
 * the field at its own pixels. */
MUST_CHECK bool picker_search(Picker *picker, const Patches *field, bool seeks_evidence);
/* False if the envelope of the last field leaves it nothing to add. */
bool picker_field_is_useful(const Picker *picker);
