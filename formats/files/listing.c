#include "formats/files/listing.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "common/core/setup/setup.h"
#include "formats/files/overview.h"
#include "formats/files/stacks.h"

#include <string.h>

/* The share by which a table and a header may differ: calibration changes a pixel size this much.
 */
#define SIZE_TOLERANCE 0.05
/* The share by which a typed size may differ from the table's. */
#define ROUNDED_SIZE 0.005

/* In degrees. RELION's pickers write -999 for an angle that they do not know. */
#define MOST_ANGLE 720.0

/* With fewer rows in a half, there would be no result to keep the halves of. */
enum { LEAST_HALF = 50 };

static const char *const COORDINATES[] = {"CoordinateX", "CoordinateY", "CoordinateZ"};

typedef struct {
    const ListingOptions *options;
    const char *micrograph; /* of all its picks, if another table named this one */
    Star star;
    Overview overview;
    Stacks stacks;
    int64_t rows, table;
    bool has_warned_of_size, has_warned_of_options, ignores_halves;
    char path[2 * MAX_PATH], name[8 * MAX_PATH], parent[8 * MAX_PATH];
    Buffer columns;
} Listing;

/* A run needs none of these columns, so a value that makes no sense counts as absent. */
static bool has_number(const Star *star, const char *label, double least, double most,
                       double *value) {
    const char *text = star_value(star, label);
    double number;
    if (!text || !text_to_real(text, &number) || number < least || number > most)
        return false;
    *value = number;
    return true;
}

/* What an earlier run left in a row of particles or picks. */
static void read_labels(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    Facts *facts = &listed->facts;
    const char *parent =
        listed->kind == LISTED_PICK ? listed->name : star_value(star, "MicrographName");
    if (parent) {
        text_encode(parent, listing->parent, sizeof listing->parent);
        facts->parent = listing->parent;
    }
    facts->has_place = parent && listed->kind == LISTED_PARTICLE && listing->overview.has_places;
    for (int axis = 0; axis < (listed->raster->dim == 2 ? 2 : 3) && facts->has_place; axis++)
        facts->has_place =
            has_number(star, COORDINATES[axis], -MAX_SIDE, MAX_SIDE, &facts->place[axis]);
    double half = 0, class_number = 0, angles[3] = {0};
    if (!listing->ignores_halves)
        has_number(star, "RandomSubset", 1, 2, &half);
    facts->half = (int)half;
    facts->has_class = has_number(star, "ClassNumber", 0, MAX_CLASS, &class_number);
    facts->class_number = (int)class_number;
    double pixel_size = listed->exposure.pixel_size > 0  ? listed->exposure.pixel_size
                        : listed->raster->pixel_size > 0 ? listed->raster->pixel_size
                                                         : 1;
    static const char *const labels[3][3] = {{"AngleRot", "OriginX", "OriginXAngst"},
                                             {"AngleTilt", "OriginY", "OriginYAngst"},
                                             {"AnglePsi", "OriginZ", "OriginZAngst"}};
    for (int k = 0; k < 3; k++) {
        if (k == 2 || listing->overview.has_views)
            facts->has_pose |= has_number(star, labels[k][0], -MOST_ANGLE, MOST_ANGLE, &angles[k]);
        has_number(star, labels[k][1], -MAX_LAG, MAX_LAG, &listed->origin[k]);
        if (has_number(star, labels[k][2], -MAX_LAG * pixel_size, MAX_LAG * pixel_size,
                       &listed->origin[k]))
            listed->origin[k] /= pixel_size;
        facts->has_pose |= listed->origin[k] != 0;
    }
    /* RELION's angles turn the axes, where ours turn the signal. */
    facts->pose.rotation =
        rotation_from_angles((double[]){180 - angles[0], angles[1], 180 - angles[2]});
}

static bool read_exposure(Listing *listing, Listed *listed, Optics *optics) {
    const Star *star = &listing->star;
    Exposure *exposure = &listed->exposure;
    if (!optics_of_row(&listing->overview.optics, star, optics))
        return false;
    double pixel_size = optics_pixel_size(optics, listed->kind != LISTED_PARTICLE);
    if (pixel_size <= 0 || pixel_size > 1e9)
        return FAIL("line %lld: its pixel size is %g", star->lines.number, pixel_size);
    double defocus = 1, resolution = 0;
    has_number(star, "DefocusU", 0, 0, &defocus);
    *exposure = (Exposure){
        isnan(pixel_size) ? 0 : pixel_size,
        star_value(star, "DefocusU") && optics->is_corrected == 0,
        .ctf = optics_microscope(optics),
        .optics_group = optics->group >= 1 && optics->group <= MAX_CLASS ? (int)optics->group : 0,
        .optics_columns = optics->columns,
        .is_unfit = defocus == 0 &&
                    has_number(star, "CtfMaxResolution", UNFIT_RESOLUTION, INFINITY, &resolution)};
    has_number(star, "CtfFigureOfMerit", 0, MAX_SCORE, &exposure->score);
    return true;
}

/* A pick's own row comes before the table of micrographs. */
static bool find_parent(Listing *listing, Listed *listed) {
    Catalogue *catalogue = listing->options->catalogue;
    if (!(listed->name
              ? catalogue_find(catalogue, listed->name)
              : catalogue_find_for_coordinates(catalogue, listing->star.lines.bytes->input.name)))
        return false;
    const Micrograph *parent = catalogue_at(catalogue, catalogue->last);
    listed->name = parent->name;
    listed->facts.is_cut = true;
    listed->facts.parent_item = catalogue->last;
    if (!catalogue->table)
        return true;
    if (!listed->exposure.has_ctf) {
        double own_size = listed->exposure.pixel_size;
        listed->exposure = parent->exposure;
        listed->exposure.pixel_size =
            parent->exposure.pixel_size > 0 ? parent->exposure.pixel_size : own_size;
    }
    listing->stacks.table = catalogue->table;
    listing->stacks.folder = catalogue->folder;
    return true;
}

static bool read_coordinates(const Star *star, Listed *listed) {
    for (int axis = 0; axis < (listed->raster->dim == 2 ? 2 : 3); axis++)
        if (!(star_value(star, COORDINATES[axis])
                  ? star_number(star, COORDINATES[axis], &listed->coordinates[axis])
                  : FAIL("line %lld: the pick has no _rln%s", star->lines.number,
                         COORDINATES[axis])))
            return false;
    return true;
}

static bool in_line(const Listing *listing) {
    return FAIL("line %lld: %s", listing->star.lines.number, failure_message());
}

static bool add_to_catalogue(Listing *listing, Listed *listed) {
    Exposure *exposure = &listed->exposure;
    Optics optics;
    return (listed->kind == LISTED_MICROGRAPH ||
            FAIL("it lists particles or picks, not micrographs")) &&
           read_exposure(listing, listed, &optics) &&
           (!exposure->has_ctf ||
            ctf_of_row(&listing->overview.optics, &listing->star, &optics, &exposure->ctf)) &&
           catalogue_add(listing->options->catalogue, listed->name, exposure);
}

/* Programs that rescale images often leave the table as it was. A header's pixel size of 1 is only
 * a default. */
static void check_sizes(Listing *listing, Listed *listed, double side) {
    const Raster *raster = listed->raster;
    double listed_pixel = listed->exposure.pixel_size, stored_pixel = raster->pixel_size;
    bool side_differs = side > 0 && side != raster->size[0],
         pixel_differs = listed_pixel > 0 && stored_pixel > 0 &&
                         fabs(stored_pixel / listed_pixel - 1) > SIZE_TOLERANCE,
         is_rescaled = side_differs && fabs(stored_pixel * raster->size[0] / (listed_pixel * side) -
                                            1) < SIZE_TOLERANCE / 5;
    if (is_rescaled)
        listed->exposure.pixel_size = stored_pixel;
    if (listing->has_warned_of_size || listing->options->pixel_size > 0 ||
        !(side_differs || (pixel_differs && stored_pixel != 1)))
        return;
    listing->has_warned_of_size = true;
    const char *table = listing->star.lines.bytes->input.name, *file = raster->bytes.input.name;
    if (is_rescaled)
        warning(
            "%s gives a box of %g pixels of %g angstroms, but %s has %d of %g; it was rescaled, "
            "so its own pixel size is used",
            table, side, listed_pixel, file, raster->size[0], stored_pixel);
    else if (side_differs)
        warning("%s gives a box of %g pixels, but %s has %d; if it was rescaled, the pixel size is "
                "wrong too, so give --pixel-size",
                table, side, file, raster->size[0]);
    else
        warning("%s gives a pixel size of %g angstroms, which is used, but %s has %g; --pixel-size "
                "settles it",
                table, listed_pixel, file, stored_pixel);
}

/* An option wins, but it is named. One that agrees with the file only settles a dispute. */
static void check_options(Listing *listing, const Listed *listed) {
    const char *table = listing->star.lines.bytes->input.name;
    double given = listing->options->pixel_size, listed_size = listed->exposure.pixel_size;
    int dim = listing->options->options.dim;
    if (listing->has_warned_of_options)
        return;
    listing->has_warned_of_options = true;
    if (given > 0 && listed_size > 0 && fabs(given / listed_size - 1) > ROUNDED_SIZE)
        (pixel_sizes_agree(given, listed->raster->pixel_size) ? note : warning)(
            "--pixel-size %g is used, but %s gives %g angstroms", given, table, listed_size);
    else if (dim && listed->kind == LISTED_PARTICLE && listed->optics.dim > 0 &&
             listed->optics.dim != dim)
        warning(
            "the items are read as %d-D, by --dim or --project, but %s gives them %g dimensions",
            dim, table, listed->optics.dim);
    else
        listing->has_warned_of_options = false;
}

static bool open_raster(Listing *listing, Listed *listed) {
    const char *spectrum =
        listing->options->reads_spectra ? star_value(&listing->star, "CtfPowerSpectrum") : NULL;
    RasterOptions reading = listing->options->options;
    reading.is_tiled |= listed->kind != LISTED_PARTICLE;
    if (!(listed->raster = stacks_find(&listing->stacks, spectrum ? spectrum : listed->name,
                                       reading, listed->optics.dim, &listed->index)))
        return false;
    stacks_rename(&listing->stacks, listed->name, listing->path, sizeof listing->path);
    listed->name = listing->path;
    if (!spectrum) {
        check_sizes(listing, listed, listed->kind == LISTED_PARTICLE ? listed->optics.side : NAN);
        check_options(listing, listed);
    }
    return true;
}

static bool take_row(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    Exposure *exposure = &listed->exposure;
    if (!read_exposure(listing, listed, &listed->optics) || !star_pack_row(star, &listing->columns))
        return false;
    bool has_own_ctf = exposure->has_ctf;
    if ((listed->kind == LISTED_PICK && !find_parent(listing, listed)) ||
        !open_raster(listing, listed))
        return in_line(listing);
    bool is_volume = listed->raster->dim == 3;
    if (listing->rows == 1 && is_volume && (exposure->has_ctf || star_value(star, "CtfImage")))
        warning("%s: the CTF of volumes is not used; give their wedge with --wedge",
                star->lines.bytes->input.name);
    exposure->has_ctf &= !is_volume;
    if ((has_own_ctf && !is_volume &&
         !ctf_of_row(&listing->overview.optics, star, &listed->optics, &exposure->ctf)) ||
        (listed->kind == LISTED_PICK && !read_coordinates(star, listed)))
        return false;
    if (listed->kind != LISTED_MICROGRAPH)
        read_labels(listing, listed);
    text_encode(listed->name, listing->name, sizeof listing->name);
    listed->facts.name = listed->kind == LISTED_PICK ? NULL : listing->name;
    listed->facts.ctf = exposure->ctf;
    listed->facts.score = exposure->score;
    listed->facts.optics_group = exposure->optics_group;
    listed->facts.columns = listing->columns.data;
    listed->facts.optics_columns = exposure->optics_columns;
    listed->star = star;
    listed->share = listing->micrograph ? 0 : text_lines_share(&star->lines);
    return listing->options->visit(listing->options->context, listed) || in_line(listing);
}

/* Clears `*more` at the end, and otherwise sets the kind and the name of the next image. */
static bool next_image(Listing *listing, Listed *listed, bool *more) {
    Star *star = &listing->star;
    while (star_next_row(star, more)) {
        if (!*more)
            return true;
        const char *image = star_value(star, "ImageName"),
                   *micrograph = star_value(star, "MicrographName");
        bool is_pick = star_value(star, "CoordinateX");
        if (image || micrograph || is_pick) {
            if (listing->rows++ && listing->table != star->table)
                return FAIL(
                    "line %lld: a second table of images starts; give each in a file of its own",
                    star->lines.number);
            listing->table = star->table;
            *listed = (Listed){image     ? LISTED_PARTICLE
                               : is_pick ? LISTED_PICK
                                         : LISTED_MICROGRAPH,
                               .name = image        ? image
                                       : micrograph ? micrograph
                                                    : listing->micrograph};
            return true;
        }
    }
    return false;
}

/* Converters fill the column with ones, and a careless selection can leave it nearly so. */
static void check_halves(Listing *listing) {
    const int64_t *halves = listing->overview.halves;
    listing->ignores_halves = halves_are_lopsided((double)halves[0], (double)halves[1]) &&
                              min_int64(halves[0], halves[1]) < LEAST_HALF;
    if (listing->ignores_halves)
        (halves[0] && halves[1] ? warning : note)("%s: _rlnRandomSubset puts %lld rows in one half "
                                                  "and %lld in the other, so it is ignored "
                                                  "and they are divided anew",
                                                  listing->star.lines.bytes->input.name,
                                                  (long long)halves[0], (long long)halves[1]);
}

/* Free it also when this fails. */
static bool listing_open(Listing **opened, Pool *pool, const ListingOptions *options,
                         Bytes *bytes) {
    Listing *listing = *opened = POOL_NEW(pool, Listing, 1);
    if (!listing)
        return false;
    listing->options = options;
    listing->star.lines.bytes = bytes;
    listing->stacks.table = bytes->input.name;
    listing->stacks.folder = listing->overview.folder;
    if (!overview_read(&listing->overview, &listing->star))
        return false;
    if (options->is_only_table)
        check_halves(listing);
    return true;
}

static void listing_free(Listing *listing, Pool *pool) {
    if (listing) {
        stacks_close(&listing->stacks);
        star_free(&listing->star);
        optics_free(&listing->overview.optics);
        buffer_free(&listing->columns);
    }
    pool_free(pool);
}

/* RELION 4 lists one file of coordinates for each micrograph. A file may have no rows. */
static bool take_coordinate_file(Listing *outer, const char *micrograph, const char *name) {
    char path[2 * MAX_PATH];
    Raster file = {.bytes.input.descriptor = -1};
    Pool pool = {0};
    Listing *listing = NULL;
    ListingOptions options = *outer->options;
    options.is_only_table = false;
    bool more = true, ok = stacks_locate(&outer->stacks, name, path) &&
                           raster_open(&file, path, &(RasterOptions){0}) &&
                           (file.is_table || FAIL("it does not list picks")) &&
                           listing_open(&listing, &pool, &options, &file.bytes);
    if (ok) {
        listing->micrograph = micrograph;
        listing->stacks.table = outer->stacks.table;
        listing->stacks.folder = outer->stacks.folder;
    }
    for (Listed listed; ok && (ok = next_image(listing, &listed, &more)) && more;)
        ok = listed.kind == LISTED_PICK ? take_row(listing, &listed)
                                        : FAIL("it does not list picks");
    listing_free(listing, &pool);
    raster_close(&file);
    return ok || FAIL_IN(name) || in_line(outer);
}

static bool read_rows(Bytes *bytes, const ListingOptions *options, bool fills_catalogue) {
    Pool pool = {0};
    Listing *listing;
    bool more = true, ok = listing_open(&listing, &pool, options, bytes);
    for (Listed listed; ok && (ok = next_image(listing, &listed, &more)) && more;) {
        const char *picks = star_value(&listing->star, "MicrographCoordinates");
        ok = fills_catalogue ? add_to_catalogue(listing, &listed)
             : picks && listed.kind == LISTED_MICROGRAPH
                 ? take_coordinate_file(listing, listed.name, picks)
                 : take_row(listing, &listed);
    }
    if (ok && fills_catalogue)
        ok = (options->catalogue->folder =
                  pool_copy_text(&options->catalogue->pool, listing->overview.folder));
    /* Some micrographs have no picks, and some shards no micrograph. */
    ok = ok && (listing->rows > 0 ||
                (!fills_catalogue && (!listing->overview.rows || options->catalogue->table)) ||
                FAIL("the STAR file has no rows with _rlnImageName or _rlnMicrographName"));
    listing_free(listing, &pool);
    return ok;
}

bool listing_read(Bytes *bytes, const ListingOptions *options) {
    return read_rows(bytes, options, false);
}

bool listing_read_catalogue(const char *path, Catalogue *catalogue) {
    Bytes bytes;
    catalogue->table = path;
    bool ok = bytes_open(&bytes, path) &&
              read_rows(&bytes, &(ListingOptions){.catalogue = catalogue}, true);
    bytes_close(&bytes);
    return ok || FAIL_IN(path);
}
