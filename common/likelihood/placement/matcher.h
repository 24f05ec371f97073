/* An item times the precision of the noise, on pixels as coarse as a band allows, from which cuts
 * are taken and copies subtracted. */
#pragma once
#include "common/likelihood/marginal/cut.h"
#include "common/likelihood/marginal/tables.h"
#include "common/likelihood/placement/item.h"

/* It starts zeroed. */
typedef struct {
    const Tables *tables;
    const Item *item;
    int band, side;
    double step;     /* of its pixels, in the item's */
    Transform whole; /* its first values are T y, or T times the residual */
    float precision[RINGS];
    float *weights;     /* W at the lattice's frequencies */
    double level;       /* that the data lack; see cut_raise */
    float *kernel;      /* what a wedge, and the noise of a field, make of the typical W there */
    int kernel_size[3]; /* of the items that it is for */
    Transform kernel_room[2];
    Pool pool;
} Matcher;

/* One thread's room for cuts. It starts zeroed. */
typedef struct {
    Transform box;
    int32_t *places; /* of the lattice's frequencies in its spectrum */
    float *factors;
    Cut cut;
    Pool pool;
} CutRoom;

/* The item must last, and its side must hold the band. */
MUST_CHECK bool matcher_take(Matcher *matcher, const Tables *tables, const Item *item, int band);
void matcher_release(Matcher *matcher);

/* Sets the room's cut, about the pixel nearest to a place, within the matcher's band. W is weakened
 * by the share of a copy there that the edges leave, if `is_clipped`. */
MUST_CHECK bool matcher_cut(const Matcher *matcher, CutRoom *room, const double place[3],
                            bool is_clipped);
void cut_negate(const Lattice *lattice, const Cut *cut);
/* Adds the matcher's level to the data of a cut. */
void cut_raise(const Matcher *matcher, const Cut *cut);
void cut_room_free(CutRoom *room);

/* To subtract copies: clear the canvas, paint each, and subtract it. That replaces any earlier
 * subtraction. */
void matcher_clear_canvas(const Matcher *matcher);
/* The slice counts from the centre of a cut. */
void matcher_paint(const Matcher *matcher, CutRoom *room, const double centre[3], Slice slice,
                   double contrast);
/* Gives its values. A field has lost its mean, so they first lose theirs. */
float *matcher_canvas(const Matcher *matcher);
void matcher_subtract(const Matcher *matcher);
/* Sets the first values of the room's box to the image of a slice, with its centre in the middle.
 */
void cut_room_render(CutRoom *room, const Lattice *lattice, Slice slice, int count);
/* Adds the power of what the canvas leaves. */
void matcher_add_noise(const Matcher *matcher, SpectrumSums *noise);
