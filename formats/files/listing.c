#include "formats/files/listing.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/overview.h"
#include "formats/files/stacks.h"

#include <string.h>

/* The share by which a table and a header may differ: calibration changes a pixel size this much.
 */
#define SIZE_TOLERANCE 0.05

static const char *const COORDINATES[] = {"CoordinateX", "CoordinateY", "CoordinateZ"};

typedef struct {
    const ListingOptions *options;
    const char *micrograph; /* of all its picks, if another table named this one */
    Star star;
    Overview overview;
    Stacks stacks;
    int64_t rows, table;
    bool has_warned_of_size;
    char name[4 * MAX_PATH], parent[4 * MAX_PATH];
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
        text_escape(parent, listing->parent, sizeof listing->parent);
        facts->parent = listing->parent;
    }
    facts->has_place = parent && listed->kind == LISTED_PARTICLE && listing->overview.has_places;
    for (int axis = 0; axis < (listed->raster->dim == 2 ? 2 : 3) && facts->has_place; axis++)
        facts->has_place =
            has_number(star, COORDINATES[axis], -MAX_SIDE, MAX_SIDE, &facts->place[axis]);
    double half = 0, class_number = 0, angles[3] = {0};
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
        facts->has_pose |= has_number(star, labels[k][0], -1e6, 1e6, &angles[k]);
        has_number(star, labels[k][1], -MAX_LAG, MAX_LAG, &listed->origin[k]);
        if (has_number(star, labels[k][2], -MAX_LAG * pixel_size, MAX_LAG * pixel_size,
                       &listed->origin[k]))
            listed->origin[k] /= pixel_size;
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
        star_value(star, "DefocusU") && optics->is_corrected == 0, .ctf = optics_microscope(optics),
        .optics_group = optics->group >= 1 && optics->group <= MAX_CLASS ? (int)optics->group : 0,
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
    if (catalogue->table && !listed->exposure.has_ctf)
        listed->exposure = parent->exposure;
    if (catalogue->table)
        listing->stacks.table = catalogue->table;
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
    if (listing->has_warned_of_size || listing->options->has_pixel_size ||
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

static bool take_row(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    Exposure *exposure = &listed->exposure;
    Optics optics;
    if (!read_exposure(listing, listed, &optics))
        return false;
    bool has_own_ctf = exposure->has_ctf;
    RasterOptions reading = listing->options->options;
    reading.is_tiled |= listed->kind != LISTED_PARTICLE;
    if ((listed->kind == LISTED_PICK && !find_parent(listing, listed)) ||
        !(listed->raster =
              stacks_find(&listing->stacks, listed->name, reading, optics.dim, &listed->index)))
        return in_line(listing);
    check_sizes(listing, listed, listed->kind == LISTED_PARTICLE ? optics.side : NAN);
    bool is_volume = listed->raster->dim == 3;
    if (listing->rows == 1 && is_volume && (exposure->has_ctf || star_value(star, "CtfImage")))
        warning("%s: the CTF of volumes is not used; give their wedge with --wedge",
                star->lines.bytes->input.name);
    exposure->has_ctf &= !is_volume;
    if ((has_own_ctf && !is_volume &&
         !ctf_of_row(&listing->overview.optics, star, &optics, &exposure->ctf)) ||
        (listed->kind == LISTED_PICK && !read_coordinates(star, listed)))
        return false;
    if (listed->kind != LISTED_MICROGRAPH)
        read_labels(listing, listed);
    text_escape(listed->name, listing->name, sizeof listing->name);
    listed->facts.name = listed->kind == LISTED_PICK ? NULL : listing->name;
    listed->facts.ctf = exposure->ctf;
    listed->facts.score = exposure->score;
    listed->facts.optics_group = exposure->optics_group;
    if (!listing->micrograph && star->lines.bytes->size > 0)
        listed->share = text_lines_share(&star->lines);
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

/* Free it also when this fails. */
static bool listing_open(Listing **opened, Pool *pool, const ListingOptions *options,
                         Bytes *bytes) {
    Listing *listing = *opened = POOL_NEW(pool, Listing, 1);
    if (!listing)
        return false;
    listing->options = options;
    listing->star.lines.bytes = bytes;
    listing->stacks.table = bytes->input.name;
    return overview_read(&listing->overview, &listing->star);
}

static void listing_free(Listing *listing, Pool *pool) {
    if (listing) {
        stacks_close(&listing->stacks);
        star_free(&listing->star);
        buffer_free(&listing->overview.optics.groups);
    }
    pool_free(pool);
}

/* RELION 4 lists one file of coordinates for each micrograph. A file may have no rows. */
static bool take_coordinate_file(Listing *outer, const char *micrograph, const char *name) {
    char path[2 * MAX_PATH];
    Bytes bytes = {.input.descriptor = -1};
    Pool pool = {0};
    Listing *listing = NULL;
    bool more = true, ok = stacks_locate(&outer->stacks, name, path) && bytes_open(&bytes, path) &&
                           listing_open(&listing, &pool, outer->options, &bytes);
    if (ok) {
        listing->micrograph = micrograph;
        listing->stacks.table = outer->stacks.table;
    }
    for (Listed listed; ok && (ok = next_image(listing, &listed, &more)) && more;)
        ok = listed.kind == LISTED_PICK ? take_row(listing, &listed)
                                        : FAIL("it does not list picks");
    listing_free(listing, &pool);
    bytes_close(&bytes);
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
    /* Among the files of many micrographs, some have no picks. */
    ok = ok && (listing->rows > 0 || options->catalogue->table ||
                FAIL("the STAR file has no rows with _rlnImageName or _rlnMicrographName"));
    listing_free(listing, &pool);
    return ok;
}

bool listing_read(Bytes *bytes, const ListingOptions *options) {
    return read_rows(bytes, options, false);
}

bool listing_read_catalogue(const char *path, Catalogue *catalogue) {
    Bytes bytes;
    bool ok = bytes_open(&bytes, path) &&
              read_rows(&bytes, &(ListingOptions){.catalogue = catalogue}, true);
    bytes_close(&bytes);
    catalogue->table = path;
    return ok || FAIL_IN(path);
}
