/* One patch or field, as the likelihood needs it: the spectrum of T y, without the noise's part of
 * T. That never changes, so it can be stored, and cropped to the band that is wanted. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/likelihood/model/lattice.h"

typedef struct {
    uint64_t identity;
    int half;
    Chessboard board;
    int size[3], corner[3];
    Box core;
    Ctf ctf;
    double weight;            /* the factor that gives it the noise of a typical item */
    bool has_pose, has_class; /* from its table */
    Pose pose;
    int class_index;
    /* It is padded to these quarters of the lattice's box, and sampled `side` times across a box.
     */
    int quarters[3], side;
} ItemHead;

/* A zeroed Item is empty. */
typedef struct {
    ItemHead head;
    Buffer spectrum;    /* of a real grid, as FFTW stores it, over the number of its pixels */
    Transform unpadded; /* room for the wedge of a patch */
} Item;

/* The least side that holds a band. */
int side_for_band(const Lattice *lattice, int band);
/* The grid that an item has at some side. */
void item_grid_size(const ItemHead *head, int dim, int side, int size[3]);
size_t item_bytes(const ItemHead *head, int dim);

/* The transform is room to work in. */
MUST_CHECK bool item_from_patch(Item *item, const Lattice *lattice, const Patches *patch, int side,
                                Transform *transform);
/* Sets the first spectrum of a transform of the item's grid at no higher a side. */
void item_take_spectrum(const Item *item, int dim, const Transform *transform);
