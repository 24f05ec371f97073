/* Observations in memory, and where they came from. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/geometry/rotation.h"

/* Items first, first + stride, ... of one source. Source 0 is not tracked. */
typedef struct {
    uint64_t source;
    int64_t first, stride, count;
} Span;

/* A copy that was cut from a field has the field's number times this, plus its own, so that shards
 * agree. */
enum { COPIES_PER_FIELD = 1 << 24 };

/* Part `index` of `count`: the items whose number leaves that remainder. */
typedef struct {
    int64_t index, count;
} Shard;

typedef enum { CTF_AS_RECORDED, CTF_PHASE_FLIPPED, CTF_PREMULTIPLIED } CtfState;

/* What blur and thick ice leave of the signal, beside the other micrographs of a data set: the
 * factor exp(log_gain - (xx kx^2 + 2 xy kx ky + yy ky^2) / 4), with k in cycles an angstrom. So the
 * last three are a B factor that depends on the direction. Zeros change nothing. */
typedef struct {
    double log_gain, xx, xy, yy;
} Envelope;

#define USUAL_AMPLITUDE_CONTRAST 0.1

enum { ODD_TERMS = 6, EVEN_TERMS = 9 };

/* The rest of what RELION models, in its units and its order; see orb(5). Zeros change nothing. */
typedef struct {
    double beam_tilt[2], odd[ODD_TERMS], even[EVEN_TERMS];
    double stretch[4];           /* the magnification matrix by rows, less the identity */
    double b_factor, lost_scale; /* the second is 1 less the factor of the CTF */
} Aberrations;

/* Defocus in angstroms, angles in degrees, spherical aberration in millimetres. */
typedef struct {
    double defocus_u, defocus_v, angle, phase_shift, kilovolts, aberration, amplitude_contrast;
    CtfState state;
    Envelope envelope;
    Aberrations aberrations;
    /* On a tilted stage: the rise of the defocus along x and y, from the middle of the patch. */
    double slope[2];
} Ctf;

/* What is known of one item besides its pixels. */
typedef struct {
    /* If the setup says that items have none, this holds only the microscope, or 0 kilovolts. */
    Ctf ctf;
    int optics_group;   /* in its table, or 0 */
    double pixel_size;  /* in its file, if its table gave one */
    const char *name;   /* in the table that listed it, or NULL */
    const char *parent; /* the micrograph that it was cut from, or NULL */
    int half;           /* 1 or 2; 0 if none was given */
    bool has_class, has_pose;
    int class_number; /* from 1, and 0 for junk */
    Pose pose;        /* that an earlier run found, in the item's pixels */
    double noise;     /* its deviation over that of a typical item; 0 stands for 1 */
    double score;     /* of the fit of its micrograph's CTF; 0 if none was given */

    /* For a particle that came cut: its place in its parent, in the parent's pixels. */
    bool has_place;
    double place[3];

    /* For a copy that was cut here, from a parent that counts as this item of the run. The corner
     * is the place there of its first pixel, in its own pixels. */
    bool is_cut;
    int64_t parent_item;
    double corner[3];

    double rescaling; /* its file's pixels in one of the stream's before binning; 0 stands for 1 */
    /* Its row, and that of its optics group, as its table had them; or NULL. Each label and each
     * value ends with a newline. Like the names, they have been through text_encode. */
    const char *columns, *optics_columns;
} Facts;

/* Pickers and 2-D classes leave a turn in the plane, which says nothing of a projection's view. */
static inline bool facts_have_view(const Facts *facts) {
    return facts->has_pose && facts->pose.rotation.matrix[2][2] != 1;
}

/* What a table calls the file of items that have none. */
#define NAMELESS_FILE "observations.mrcs"

/* How a table can name an item of a file. */
typedef enum { FILE_UNKNOWN, FILE_OF_ONE, FILE_OF_MANY, FILE_JOINED, FILE_PIPED } FileForm;

/* Patches of one shape, one after another. */
typedef struct {
    int size[3];
    /* The translations that these patches answer for: less than the whole where tiles overlap. */
    Box core;
    int overlap; /* pixels kept round the core where the field goes on; 0 for a whole patch */
    Span span;
    float *values;
    bool are_repeats;  /* they show the pixels of earlier patches again */
    int64_t item;      /* of the first patch, counted through all of a run's files */
    int corner[3];     /* where a tile starts in its field */
    int64_t file_item; /* the same within its file */
    const char *file;  /* that the span's source was read from, encoded, or NULL */
    FileForm file_form;
    int stored_side;    /* their width before binning, or 0 */
    double square;      /* the side of the squares that divide a field into its halves, or 0 */
    const Facts *facts; /* one for each patch, or NULL */
} Patches;

/* Some of the patches, sharing their values. */
static inline Patches patches_slice(const Patches *patches, int64_t first, int64_t count) {
    Patches slice = *patches;
    slice.values += (size_t)first * volume_of(patches->size);
    slice.span.first += first * patches->span.stride;
    slice.span.count = count;
    slice.file_item += first * patches->span.stride;
    slice.item += first * patches->span.stride;
    if (slice.facts)
        slice.facts += first;
    return slice;
}

/* Of a single patch. They are empty if it has none. */
static inline const Facts *patch_facts(const Patches *patch) {
    static const Facts none;
    return patch->facts ? patch->facts : &none;
}

/* The item that a list of poses gives a single patch: that of its field, if it was cut from one. */
static inline int64_t patch_listed_item(const Patches *patch) {
    return patch_facts(patch)->is_cut ? patch->facts->parent_item : patch->item;
}

/* The factor that gives a single patch the noise of a typical one. */
static inline double patch_weight(const Patches *patch) {
    return patch_facts(patch)->noise > 0 ? 1 / patch->facts->noise : 1;
}

/* A patch of zeros holds no data: whiten-obs blanks the items that it rejects. */
static inline bool patch_is_blank(const Patches *patch) {
    size_t count = volume_of(patch->size), index = 0;
    while (index < count && patch->values[index] == 0)
        index++;
    return index == count;
}

/* How many patches of this size travel together. */
static inline int64_t patches_per_frame(const int size[3]) {
    const size_t frame_pixels = 1 << 18;
    size_t count = frame_pixels / volume_of(size);
    return count > 16 ? (int64_t)(count / 16 * 16) : count ? (int64_t)count : 1;
}

/* How many of the items 0..total-1 a shard holds. */
static inline int64_t shard_size(Shard shard, int64_t total) {
    return total > shard.index ? divide_up(total - shard.index, shard.count) : 0;
}
