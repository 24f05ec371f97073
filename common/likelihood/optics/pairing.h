/* One particle beside the slice of a map, before any CTF, at the frequencies of a cut
 * that is wide enough for what the CTF spreads. The log-likelihood of a transfer T is then the sum
 * of weight precision (T Re(data conj(slice)) - T^2 |slice|^2 / 2). */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/data/copy.h"
#include "common/likelihood/model/model.h"

/* One thread uses it at a time. */
typedef struct {
    const Model *model;
    Transform transform;
    int count, room; /* of the frequencies, and that padded to whole runs */
    size_t *places;  /* in the transform */
    float *stored[2], *colouring, *precision;

    /* Of the last particle. */
    float *k[2]; /* the frequencies of the specimen, after the magnification */
    Slice data;  /* about its centre, without the odd aberrations */
    Slice slice; /* times its contrast */
    float *transfer;
    const HalfCube *map;
    Pose turn;
    double weight, contrast;

    float *moved[2], *other_transfer; /* room for the caller */
    Slice other_slice;
    Pool pool;
} Pairing;

/* Free it also when this fails. */
MUST_CHECK bool pairing_init(Pairing *pairing, const Model *model);
void pairing_free(Pairing *pairing);
/* With the map of this half. False for a particle that does not match its slice at all. */
bool pairing_take(Pairing *pairing, const Patches *patch, const Ctf *ctf, const Copy *copy,
                  int half);

/* Each at any frequencies, of which there are `room`. */
void pairing_transfer(const Pairing *pairing, const Ctf *ctf, float *const k[2], float *transfer);
void pairing_slice(const Pairing *pairing, float *const k[2], Slice slice);
