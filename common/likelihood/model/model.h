/* All that the likelihood of an item depends on, in the input's units. */
#pragma once
#include "common/data/average.h"
#include "common/likelihood/model/lattice.h"

/* A slice leaks this many shells past the band of its map, because the map is cut to a ball. */
enum { LEAKED_SHELLS = 2 };

/* For one step, a class hands the copies that it explains worst to a new one. */
typedef struct {
    bool is_due;
    int new_class;
    double least_misfit; /* of those copies */
} ClassSplit;

/* The density of the viewing directions, with a mean of 1. */
typedef struct {
    double at[DIRECTIONS];
} ViewDensity;

typedef struct Model {
    const Lattice *lattice;
    int classes;
    double
        shares[MAX_CLASSES]; /* among the copies; a class with none is vacant, and is not tried */
    Priors priors;
    bool ties_halves; /* the first reference of each class serves both halves */
    int band;
    /* For each reference, the transform of its signal over the gain of linear interpolation. */
    HalfCube maps[MAX_REFERENCES];
    ViewDensity *views;
    ClassSplit splits[MAX_CLASSES];
    Pool pool, map_pool;
} Model;

/* Blank maps, one class with all the copies, and broad guesses for the rest. Free it also when this
 * fails. */
MUST_CHECK bool model_init(Model *model, const Lattice *lattice, int classes, int band);
void model_free(Model *model);
/* Cuts the maps, or pads them with zeros. */
MUST_CHECK bool model_set_band(Model *model, int band);
/* The classes that `from` lacks are left vacant, and those that `model` lacks are dropped. */
MUST_CHECK bool model_copy(Model *model, const Model *from);
/* The map, as far as both bands go, and its views. */
void model_copy_reference(const Model *model, int to, const Model *other, int from);
/* Moves the maps, the views, the shares and the noise this share of the way to those of a model
 * with the same band, and takes its other priors. */
void model_blend(Model *model, const Model *towards, double share);
/* Moves each map on by this share of its change since `last`, which then gets the map as it was. */
void model_go_on(const Model *model, const Model *last, double share);
bool model_is_splitting(const Model *model);
/* One class alone. It shares its arrays with the model, and is not freed. */
Model model_of_class(const Model *model, int index);
void model_even_views(const Model *model, int reference);

static inline bool model_has_class(const Model *model, int index) {
    return model->shares[index] > 0;
}

/* The reference that a half's copies of a class are compared with. */
static inline int model_reference(const Model *model, int class_index, int half) {
    return reference_of(class_index, model->ties_halves ? 0 : half);
}

static inline bool model_uses(const Model *model, int reference) {
    return model_has_class(model, reference / HALVES) &&
           !(model->ties_halves && reference % HALVES);
}

int model_occupied(const Model *model);
/* The sum of a typical copy over its pixels. */
double model_mass(const Model *model);
/* Makes the shares add up to 1. */
void model_normalise(Model *model);
/* The log of the view density at a rotation. */
double model_log_view(const Model *model, int reference, const Rotation *rotation);
/* The same for two models exactly when they give the same sums. */
uint64_t model_identity(const Model *model, uint64_t seed);
