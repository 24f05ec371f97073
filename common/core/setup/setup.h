/* The parameters that travel in a stream's header. */
#pragma once
#include "common/core/base/failure.h"
#include "common/core/base/limits.h"
#include "common/core/geometry/patches.h"
#include "common/core/geometry/symmetry.h"
#include "common/core/transfer/spectrum.h"
#include "common/core/transfer/wedge.h"

#include <stddef.h>

typedef enum { MODEL_SO, MODEL_SE, MODEL_MTD } DataModel;
typedef enum { ANCHOR_SIMPLEX, ANCHOR_PAIR, ANCHOR_CENTRE, ANCHOR_PEAK } AnchorKind;
typedef enum { STATISTIC_HARMONICS, STATISTIC_POINTS, STATISTIC_LAGS, STATISTIC_ALIGNED } Statistic;

/* In the order of the enumerations; each ends with NULL. */
extern const char *const MODEL_NAMES[], *const ANCHOR_NAMES[], *const STATISTIC_NAMES[];

typedef struct {
    int order;
    double point[MAX_TUPLE_ORDER][3];
} Tuple;

/* How the files of a result lie in a viewer. Zeroed, their box fits the ball and starts at 0. */
typedef struct {
    int box; /* their side in pixels, or 0 */
    bool is_placed;
    /* Takes a point, in angstroms from the signal's centre, to the viewer's coordinates. */
    Pose pose;
    bool is_moved; /* that centre or those axes are not the ones of the reference's own box */
} Framing;

#define SIGMA_UNKNOWN (-1.0)

typedef struct {
    int dim;           /* of what the stream holds; sums have that of their observations */
    bool is_projected; /* the observations are projections of a volume */
    DataModel model;
    double sigma;
    /* Each is 0 when unknown. */
    double radius, pixel_size, copies_per_pixel;

    /* What stands between the signal and the pixels. */
    bool has_ctf, is_whitened;
    Wedge wedge;
    double cut_off;     /* the period in pixels at which the input was low-passed, or 0 */
    Spectrum whitening; /* the gain that whiten-obs applied */

    /* From accum-autocorr on. */
    bool accumulated;
    Statistic statistic;
    AnchorKind anchor;
    double delta;
    int shells, bandlimit;
    int tuple_count;
    const Tuple *tuples;
    bool debiased;
    uint64_t reference; /* names what copies were aligned to */

    bool has_halves;         /* a signal from average-aligned */
    int classes;             /* of sums or signals; 0 stands for 1 */
    bool halves_by_identity; /* as they are now; release 1.2 and those before divided them otherwise
                              */
    bool will_rank;          /* the classes of these sums are yet to be numbered by their shares */

    /* For a map from projections, and for their sums. The name is empty for anything else. */
    char symmetry[SYMMETRY_NAME_SIZE];
    /* In pixels, or 0: the period to which the halves share their start; and, for each class whose
     * best map was not found twice, that to which independent starts agree. */
    double outline, agreements[MAX_CLASSES_3D];
    bool will_flip[MAX_CLASSES_3D]; /* the maps of these sums are yet to get their other hand */
    bool has_measured_radius; /* it is not the observations' own, and holds for later stages too */
    Framing framing;
} Setup;

/* The groups of parameters that a header can hold. */
enum { HAS_ANCHOR = 1, HAS_SHELLS = 2, HAS_TUPLES = 4, HAS_REFERENCE = 8 };

bool setup_has(const Setup *setup, unsigned parameters);

static inline bool has_micrographs(const Setup *setup) {
    return setup->is_projected && setup->model == MODEL_MTD;
}

static inline int signal_dim(const Setup *setup) {
    return setup->is_projected ? 3 : setup->dim;
}

static inline int class_count(const Setup *setup) {
    return max_int(1, setup->classes);
}

static inline double class_agreement(const Setup *setup, int index) {
    return index < MAX_CLASSES_3D ? setup->agreements[index] : 0;
}

static inline double worst_agreement(const Setup *setup) {
    double worst = 0;
    for (int index = 0; index < class_count(setup); index++)
        worst = fmax(worst, class_agreement(setup, index));
    return worst;
}

/* Stencils end before this radius and the anchor's band starts at it. */
static inline double inner_radius(const Setup *setup) {
    return setup->radius * (1 - setup->delta);
}

MUST_CHECK bool setup_check_radius(int dim, double radius);

static inline bool anchor_needs_rim(const Setup *setup) {
    return setup->anchor == ANCHOR_SIMPLEX || setup->anchor == ANCHOR_PAIR;
}

/* Of a single patch; NULL when the items have none. */
static inline const Ctf *patch_ctf(const Setup *setup, const Patches *patch) {
    return setup->has_ctf ? &patch->facts->ctf : NULL;
}

/* That at a place, which counts from the corner of its field. */
Ctf patch_ctf_at(const Patches *patch, double pixel_size, const double place[3]);

/* How a table names a single patch: as its own table did, or by its file. */
void patch_name(const Setup *setup, const Patches *patch, char *name, size_t size);

/* The gain that whitened a frequency, in cycles a pixel. */
static inline double setup_whitening_at(const Setup *setup, double frequency) {
    return setup->is_whitened ? spectrum_at(&setup->whitening, ring_of(frequency)) : 1;
}

/* That of a signal in the input's units, which these observations or sums gave. */
Setup setup_of_result(const Setup *setup);

/* The gain that undoes the whitening. */
Spectrum setup_colouring(const Setup *setup);

/* Files keep a pixel size as a rounded cell length, or in a few digits. */
static inline bool pixel_sizes_agree(double first, double second) {
    return fabs(first - second) <= 5e-4 * fmax(first, second);
}
