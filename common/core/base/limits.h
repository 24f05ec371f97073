/* The largest sizes that any filter accepts. orbitpipe(7) lists them. */
#pragma once

enum {
    MAX_RADIUS_2D = 512,
    MAX_RADIUS_3D = 128,
    MAX_PROJECTED_RADIUS = 128, /* the sums of its slices fill most of a frame */
    MAX_SHELLS = 1024,
    MAX_BANDLIMIT_2D = 1300,
    MAX_BANDLIMIT_3D = 32,
    MAX_TUPLE_ORDER = 8,
    MAX_TUPLES = 100000,
    MAX_LAG = 4096,
    MAX_SIDE = 1 << 24,
    MAX_SUMS = 60000000,          /* a frame holds twice as many doubles */
    MAX_PATCH_PIXELS = 250000000, /* a frame holds as many floats */
    MAX_FRAME_BYTES = 1 << 30,
    MAX_STENCIL_WEIGHTS = 1 << 30,
    MAX_BIN = 64,
    MAX_BOX = 1024,       /* the side of a result in a file */
    MAX_CLASS = 1000000,  /* the number of one in a table */
    MAX_CLASSES_2D = 100, /* that are learnt */
    MAX_CLASSES_3D = 16,
    MAX_OPTICS_GROUPS = 100000,
    MAX_THREADS = 1024,
    MAX_SHARDS = 1000000,
};

#define MIN_RADIUS 3.0
/* In angstroms: the pixels of a micrograph whose CTF is estimated. */
#define MIN_CTF_PIXEL 0.1
#define MAX_CTF_PIXEL 50.0
/* Of its microscope, in kilovolts and millimetres. */
#define MIN_VOLTAGE 20.0
#define MAX_VOLTAGE 3000.0
#define MAX_ABERRATION 20.0
/* Of the first part of a stream, on which an average learns its references. */
#define LEARNING_PIXELS 0x1p26
/* Of an entry of a magnification matrix from the identity's, and of any other aberration. */
#define MAX_STRETCH 0.3
#define MAX_ABERRATION_TERM 1e9
#define MAX_SCORE 1e9
#define MAX_COUNT 1000000000000000 /* exact in a double, so safe in JSON */

static inline double max_radius(int dim) {
    return dim == 2 ? MAX_RADIUS_2D : MAX_RADIUS_3D;
}
