/* A model and its data in memory, for the tests of the likelihood. The copies are painted from
 * splines in real space, which shares no code with it. */
#pragma once
#include "common/likelihood/optimise/loop.h"
#include "tests/unit/support.h"

typedef enum {
    IMAGES,
    IMAGES_WITH_CTF,
    PROJECTIONS,
    PROJECTIONS_WITH_CTF,
    VOLUMES,
    VOLUMES_WITH_WEDGE,
    KINDS
} DataKind;

typedef struct {
    Pool *pool;
    Setup setup;
    Lattice lattice;
    Loop loop;
    Model model;
    Grid signal; /* of the first class */
    Patches patches;
    Pose *poses;
} TestScene;

/* Its model has a chain of beads in each class, within the band, with this energy in noise of 1. */
TestScene *test_scene_new(Pool *pool, DataKind kind, const char *symmetry, int classes, int band,
                          double energy, const Kernels *kernels);
void test_scene_free(TestScene *scene);
void test_scene_set_map(TestScene *scene, int reference, const Grid *signal, double energy);
/* Patches of noise. With a contrast above 0, each also has a copy at a pose from the priors. */
void test_scene_observe(TestScene *scene, int count, double contrast, int seed);
/* The same with no noise. */
void test_scene_paint(TestScene *scene, int count, double contrast, int seed);
/* Leaves the statistics in the loop, and gives each patch's outcome. */
Outcome *test_scene_expect(TestScene *scene, Query query);
