/* Simulated observations. Any patch can be made alone, from its number. */
#pragma once
#include "common/core/geometry/tiling.h"
#include "common/core/setup/setup.h"
#include "common/simulate/microscope.h"

typedef struct {
    DataModel model;
    double radius, sigma;
    int64_t seed;
    double concentration; /* 0: uniform rotations; larger: ever closer to the identity */
    bool project;         /* observe a volume's projections */
    double preferred;     /* the share of volumes that lie with their z axis near the beam */
    int64_t max_shift;    /* se: whole pixels, on top of the sub-pixel shift */
    int64_t border;       /* so, se: further empty pixels round a patch */
    int64_t field;        /* mtd: the side; 0 picks one */
    double density;       /* mtd: gamma; 0 picks one */
    double separation;    /* mtd: the least distance between centres, in radii */
    int64_t tile;         /* mtd: the side of a tile's core; 0 picks one */
    double jitter;        /* the standard deviation of a copy's contrast */
    int classes;          /* 0 stands for 1 */
    double shares[MAX_CLASSES_2D]; /* of several classes, adding up to 1 */
    double junk;                   /* its share of all items */
    double ice;        /* the deviation of noise that passes through the CTF, over copy_level */
    double copy_level; /* a copy's root mean square */
    Microscope microscope;
} SceneOptions;

typedef struct {
    SceneOptions options;
    int dim; /* of the observations */
    Grid splines[MAX_CLASSES_2D];
    Tiling tiling; /* of one field; so and se patches are their only tile */
    /* mtd: a field is a lattice of cells, `copies` of which hold a copy at a random place. */
    int cells_per_side;
    int64_t copies;
} Scene;

/* There is a signal for each class. Fails, naming what is possible, when the copies cannot be
 * packed. The pool owns the tables. */
MUST_CHECK bool scene_make(Scene *scene, Pool *pool, const Grid *signals,
                           const SceneOptions *options);
/* The mean square of a noise-free copy of the first class inside its ball. */
MUST_CHECK bool scene_signal_power(const Scene *scene, double *power);
/* What later stages may know. */
Setup scene_setup(const Scene *scene);
/* The same for two scenes exactly when they give the same observations, tiling aside. */
uint64_t scene_identity(const Scene *scene);
/* Makes up to `most` patches, from number span.first on in steps of span.stride. Sets the rest of
 * `patches`, with the values and the facts in the buffer. */
MUST_CHECK bool scene_observe(const Scene *scene, int64_t most, int threads, Buffer *buffer,
                              Patches *patches);

/* What was put at one place. */
typedef struct {
    Pose pose;
    int class_number; /* from 1, and 0 for junk */
    bool is_empty;
    int64_t copy; /* its number in the item */
} Placed;

/* Visits all that may reach into a tile of an item. */
void scene_visit(const Scene *scene, int64_t item, Box tile,
                 void (*visit)(void *context, const Placed *placed), void *context);
