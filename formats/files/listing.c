#include "formats/files/listing.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/optics.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OPEN_STACKS = 8, MAX_PATH = 4096 };

typedef struct {
    char name[MAX_PATH], path[2 * MAX_PATH]; /* as the table has it, and where it was found */
    bool is_open;
    Raster raster;
} Stack;

typedef struct {
    const ListingOptions *options;
    bool fills_catalogue;   /* and opens no image */
    const char *micrograph; /* of all its picks, if another table named this one */
    const char *folder_of;  /* the table that paths count from */
    Star star;
    OpticsTable optics;
    Stack stacks[OPEN_STACKS];
    int64_t rows, table, openings;
    char name[4 * MAX_PATH], parent[4 * MAX_PATH];
} Listing;

/* Paths count from the project's folder: the working directory, or else the table's folder or one
 * above it. */
static bool locate(const char *table, const char *name, Stack *stack) {
    snprintf(stack->path, sizeof stack->path, "%s%s", *name == '/' ? "" : "./", name);
    for (const char *slash = table + strlen(table); access(stack->path, F_OK) != 0;) {
        if (*name == '/' || !(slash = memrchr(table, '/', (size_t)(slash - table))))
            return FAIL("it is neither in the working directory nor beside the table");
        snprintf(stack->path, sizeof stack->path, "%.*s/%s", (int)(slash - table), table, name);
    }
    return true;
}

static Raster *open_stack(Listing *listing, const char *name, RasterOptions options) {
    for (Stack *stack = listing->stacks; stack < listing->stacks + OPEN_STACKS; stack++)
        if (stack->is_open && strcmp(stack->name, name) == 0)
            return &stack->raster;
    Stack *stack = &listing->stacks[listing->openings++ % OPEN_STACKS];
    if (stack->is_open)
        raster_close(&stack->raster);
    snprintf(stack->name, sizeof stack->name, "%s", name);
    stack->is_open = locate(listing->folder_of, name, stack);
    bool ok = stack->is_open && raster_open(&stack->raster, stack->path, &options) &&
              (!stack->raster.is_table || FAIL("it is another table")) &&
              raster_allow_any_order(&stack->raster);
    return ok ? &stack->raster : NULL;
}

/* The name is FILE, or N@FILE with N from 1. */
static bool find_item(Listing *listing, const char *name, const Optics *optics, Listed *listed) {
    size_t digits = strspn(name, "0123456789");
    bool is_numbered = digits > 0 && name[digits] == '@';
    const char *file = is_numbered ? name + digits + 1 : name;
    RasterOptions options = listing->options->options;
    options.is_tiled |= listed->kind != LISTED_PARTICLE;
    options.dim = options.dim                                                        ? options.dim
                  : optics->dim == 3                                                 ? 3
                  : optics->dim == 2 || is_numbered || text_ends_with(file, ".mrcs") ? 2
                                                                                     : 0;
    options.prefer_volume = true;
    if (!(listed->raster = open_stack(listing, file, options)))
        return FAIL("%.300s: %s", file, failure_message());
    double number = is_numbered ? strtod(name, NULL) : 1;
    long long items = listed->raster->items;
    if (number < 1 || number > (double)items)
        return FAIL("it asks for item %.0f of %.300s, which holds items 1 to %lld", number, file,
                    items);
    if (!is_numbered && items > 1)
        return FAIL("%.300s holds %lld items; name one as N@FILE", file, items);
    listed->index = (int64_t)number - 1;
    return true;
}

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
    if (!optics_of_row(&listing->optics, star, listed->kind != LISTED_PARTICLE, optics))
        return false;
    if (optics->pixel_size <= 0 || optics->pixel_size > 1e9)
        return FAIL("line %lld: its pixel size is %g", star->line, optics->pixel_size);
    double defocus = 1, resolution = 0;
    has_number(star, "DefocusU", 0, 0, &defocus);
    *exposure = (Exposure){
        isnan(optics->pixel_size) ? 0 : optics->pixel_size, star_value(star, "DefocusU") != NULL,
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
              : catalogue_find_for_coordinates(catalogue, listing->star.bytes->input.name)))
        return false;
    const Micrograph *parent = catalogue_at(catalogue, catalogue->last);
    listed->name = parent->name;
    listed->facts.is_cut = true;
    listed->facts.parent_item = catalogue->last;
    if (catalogue->table && !listed->exposure.has_ctf)
        listed->exposure = parent->exposure;
    listing->folder_of = catalogue->table ? catalogue->table : listing->folder_of;
    return true;
}

static bool read_coordinates(const Star *star, Listed *listed) {
    static const char *const labels[] = {"CoordinateX", "CoordinateY", "CoordinateZ"};
    for (int axis = 0; axis < listed->raster->dim; axis++)
        if (!(star_value(star, labels[axis])
                  ? star_number(star, labels[axis], &listed->coordinates[axis])
                  : FAIL("line %lld: the pick has no _rln%s", star->line, labels[axis])))
            return false;
    return true;
}

static bool in_line(const Listing *listing) {
    return FAIL("line %lld: %s", listing->star.line, failure_message());
}

static bool take_row(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    Exposure *exposure = &listed->exposure;
    Optics optics;
    if (!read_exposure(listing, listed, &optics))
        return false;
    bool has_own_ctf = exposure->has_ctf;
    if (!listing->fills_catalogue &&
        ((listed->kind == LISTED_PICK && !find_parent(listing, listed)) ||
         !find_item(listing, listed->name, &optics, listed)))
        return in_line(listing);
    bool is_volume = listed->raster && listed->raster->dim == 3;
    if (listing->rows == 1 && is_volume && (exposure->has_ctf || star_value(star, "CtfImage")))
        warning("%s: the CTF of volumes is not used; give their wedge with --wedge",
                star->bytes->input.name);
    exposure->has_ctf &= !is_volume;
    if (has_own_ctf && !is_volume && !ctf_of_row(&listing->optics, star, &optics, &exposure->ctf))
        return false;
    if (listing->fills_catalogue)
        return listed->kind == LISTED_MICROGRAPH
                   ? catalogue_add(listing->options->catalogue, listed->name, exposure)
                   : FAIL("it lists particles or picks, not micrographs");
    if (listed->kind == LISTED_PICK && !read_coordinates(star, listed))
        return false;
    if (listed->kind != LISTED_MICROGRAPH)
        read_labels(listing, listed);
    text_escape(listed->name, listing->name, sizeof listing->name);
    listed->facts.name = listed->kind == LISTED_PICK ? NULL : listing->name;
    listed->facts.ctf = exposure->ctf;
    listed->facts.score = exposure->score;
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
                    star->line);
            listing->table = star->table;
            *listed = (Listed){image     ? LISTED_PARTICLE
                               : is_pick ? LISTED_PICK
                                         : LISTED_MICROGRAPH,
                               .name = image        ? image
                                       : micrograph ? micrograph
                                                    : listing->micrograph};
            return true;
        }
        if (strcasecmp(star->block, "optics") == 0 && !optics_add_group(&listing->optics, star))
            return false;
    }
    return false;
}

static Listing *listing_new(Pool *pool, const ListingOptions *options, Bytes *bytes) {
    Listing *listing = POOL_NEW(pool, Listing, 1);
    if (listing) {
        listing->options = options;
        listing->star.bytes = bytes;
        listing->folder_of = bytes->input.name;
    }
    return listing;
}

static void listing_free(Listing *listing, Pool *pool) {
    for (int i = 0; listing && i < OPEN_STACKS; i++)
        if (listing->stacks[i].is_open)
            raster_close(&listing->stacks[i].raster);
    if (listing) {
        star_free(&listing->star);
        buffer_free(&listing->optics.groups);
    }
    pool_free(pool);
}

/* RELION 4 lists one file of coordinates for each micrograph. A file may have no rows. */
static bool take_coordinate_file(Listing *outer, const char *micrograph, const char *name) {
    Stack *found = outer->stacks;
    Bytes bytes = {.input.descriptor = -1};
    Pool pool = {0};
    Listing *listing = NULL;
    bool more = true, ok = locate(outer->folder_of, name, found) &&
                           bytes_open(&bytes, found->path) &&
                           (listing = listing_new(&pool, outer->options, &bytes));
    if (ok) {
        listing->micrograph = micrograph;
        listing->folder_of = outer->folder_of;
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
    Listing *listing = listing_new(&pool, options, bytes);
    bool more = true, ok = listing != NULL;
    if (ok)
        listing->fills_catalogue = fills_catalogue;
    for (Listed listed; ok && (ok = next_image(listing, &listed, &more)) && more;) {
        const char *picks = star_value(&listing->star, "MicrographCoordinates");
        ok = picks && listed.kind == LISTED_MICROGRAPH && !fills_catalogue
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
