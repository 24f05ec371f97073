/* A micrograph, or a tile of one, less the copies that have been found in it. */
#pragma once
#include "common/likelihood/slices/stage.h"

/* A place where a copy may be. */
typedef struct {
    int pixel[3], half, class_index;
    bool is_copy, is_subtracted;
    Pose pose,
        drawn; /* the likeliest, and a draw from the posterior; centres count from the pixel */
    double log_odds, contrast;
} Pick;

static inline int pick_reference(const Pick *pick) {
    return reference_of(pick->class_index, pick->half);
}

static inline double pick_probability(const Pick *pick) {
    return 1 / (1 + exp(-pick->log_odds));
}

/* It starts zeroed but for the first member. */
typedef struct {
    SliceStage *stage;

    Patches observed,
        residual; /* the second is in the reference's units, and has the fitted envelope */
    Facts facts;
    char name[4 * MESSAGE_SIZE];
    double scale;      /* from the observed units to those */
    ByShell precision; /* of the residual's noise */
    Cutter cutter;     /* it holds T times the residual */
    Buffer pixels, images;
} Field;

/* The patch must last until the next is taken. */
MUST_CHECK bool field_take(Field *field, const Patches *patch);
void field_free(Field *field);
/* The centres of the copies that no edge cuts. */
Box field_whole_copies(const Field *field);
int field_half_at(const Field *field, const int pixel[3]);
/* Sets the residual, with the picks that are copies taken out. */
MUST_CHECK bool field_subtract(Field *field, Pick *picks, int count);
/* Changes the scale so that the residual has the reference's noise, from the next subtraction on.
 * Gives the factor. */
double field_level(Field *field);

/* Takes all of the residual for noise, in those new units. */
void field_measure_noise(Field *field, double factor);

/* Cuts a disc about a pixel from the residual into the particle, weighed by the noise. */
void field_cut(const Field *field, const SliceWorker *worker, const int pixel[3],
               Particle *particle);
/* The same into the worker's particle, with the pick's own copy put back. */
void field_cut_pick(const Field *field, SliceWorker *worker, const Pick *pick);
/* Sets a square patch about a subtracted copy to the residual with that copy put back. */
MUST_CHECK bool field_isolate(const Field *field, int thread, const Pick *pick, Grid *patch);
