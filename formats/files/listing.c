#include "formats/files/listing.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_GROUPS = 100000 };

/* Overwrites what the row has columns for. */
static bool read_optics(const Star *star, bool is_micrograph, Optics *optics) {
    double detector = NAN, magnification = NAN;
    if (!star_number(star, "DetectorPixelSize", &detector) ||
        !star_number(star, "Magnification", &magnification))
        return false;
    if (isnan(optics->pixel_size) && magnification > 0)
        optics->pixel_size = 1e4 * detector / magnification;
    return star_number(star, "OpticsGroup", &optics->group) &&
           star_number(star, "Voltage", &optics->kilovolts) &&
           star_number(star, "SphericalAberration", &optics->aberration) &&
           star_number(star, "AmplitudeContrast", &optics->amplitude_contrast) &&
           (!is_micrograph ||
            (star_number(star, "MicrographOriginalPixelSize", &optics->pixel_size) &&
             star_number(star, "MicrographPixelSize", &optics->pixel_size))) &&
           star_number(star, "ImagePixelSize", &optics->pixel_size) &&
           star_number(star, "ImageDimensionality", &optics->dim) &&
           star_number(star, "CtfDataArePhaseFlipped", &optics->is_flipped) &&
           star_number(star, "CtfDataAreCtfPremultiplied", &optics->is_premultiplied);
}

static const Optics UNKNOWN_OPTICS = {NAN, NAN, NAN, NAN, NAN, NAN, 0, 0};

static bool add_group(Listing *listing) {
    if (listing->optics_count == MAX_GROUPS)
        return FAIL("there are more than %d optics groups", MAX_GROUPS);
    if (!buffer_reserve(&listing->optics, listing->optics_count + 1, sizeof(Optics)))
        return false;
    Optics *optics = (Optics *)listing->optics.data + listing->optics_count++;
    *optics = UNKNOWN_OPTICS;
    return read_optics(&listing->star, !star_value(&listing->star, "ImageSize"), optics);
}

static bool find_optics(const Listing *listing, bool is_micrograph, Optics *optics) {
    const Optics *groups = listing->optics.data;
    double group = listing->optics_count == 1 ? groups->group : NAN;
    if (!star_number(&listing->star, "OpticsGroup", &group))
        return false;
    size_t index = 0;
    while (index < listing->optics_count && groups[index].group != group)
        index++;
    if (listing->optics_count && index == listing->optics_count)
        return FAIL("line %lld: its optics group %g is not in the optics table", listing->star.line,
                    group);
    *optics = listing->optics_count ? groups[index] : UNKNOWN_OPTICS;
    return read_optics(&listing->star, is_micrograph, optics);
}

static bool read_ctf(Listing *listing, const Optics *optics, Ctf *ctf) {
    const Star *star = &listing->star;
    *ctf = (Ctf){.kilovolts = optics->kilovolts,
                 .aberration = optics->aberration,
                 .amplitude_contrast = optics->amplitude_contrast,
                 .state = optics->is_premultiplied != 0 ? CTF_PREMULTIPLIED
                          : optics->is_flipped != 0     ? CTF_PHASE_FLIPPED
                                                        : CTF_AS_RECORDED};
    double decay = 0, scale = 1;
    if (!star_number(star, "DefocusU", &ctf->defocus_u))
        return false;
    ctf->defocus_v = ctf->defocus_u;
    if (!star_number(star, "DefocusV", &ctf->defocus_v) ||
        !star_number(star, "DefocusAngle", &ctf->angle) ||
        !star_number(star, "PhaseShift", &ctf->phase_shift) ||
        !star_number(star, "CtfBfactor", &decay) || !star_number(star, "CtfScalefactor", &scale))
        return false;
    if ((decay != 0 || scale != 1) && !listing->has_warned)
        warning("%s: _rlnCtfBfactor and _rlnCtfScalefactor are not applied",
                star->bytes->input.name);
    listing->has_warned |= decay != 0 || scale != 1;
    const char *bad =
        !(ctf->kilovolts >= 1 && ctf->kilovolts <= 1e4) ? "Voltage"
        : !(fabs(ctf->aberration) <= 1e3)               ? "SphericalAberration"
        : !(fabs(ctf->amplitude_contrast) <= 1)         ? "AmplitudeContrast"
        : fabs(ctf->defocus_u) + fabs(ctf->defocus_v) + fabs(ctf->angle) + fabs(ctf->phase_shift) >
                1e8
            ? "DefocusU, or another of its defocus values,"
            : NULL;
    return !bad || FAIL("line %lld: it has a defocus, but its _rln%s is missing or out of range",
                        star->line, bad);
}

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
    stack->is_open = locate(listing->star.bytes->input.name, name, stack);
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
    RasterOptions options = listing->options;
    options.is_tiled |= listed->is_micrograph;
    options.dim = options.dim                                                        ? options.dim
                  : optics->dim == 3                                                 ? 3
                  : optics->dim == 2 || is_numbered || text_ends_with(file, ".mrcs") ? 2
                                                                                     : 0;
    options.prefer_volume = true;
    if (!(listed->raster = open_stack(listing, file, options)))
        return FAIL("line %lld: %.300s: %s", listing->star.line, file, failure_message());
    double number = is_numbered ? strtod(name, NULL) : 1;
    long long items = listed->raster->items;
    if (number < 1 || number > (double)items)
        return FAIL("line %lld: it asks for item %.0f of %.300s, which holds items 1 to %lld",
                    listing->star.line, number, file, items);
    if (!is_numbered && items > 1)
        return FAIL("line %lld: %.300s holds %lld items; name one as N@FILE", listing->star.line,
                    file, items);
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

/* What an earlier run left in a row of particles. */
static void read_labels(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    Facts *facts = &listed->facts;
    if (star_value(star, "MicrographName")) {
        text_escape(star_value(star, "MicrographName"), listing->parent, sizeof listing->parent);
        facts->parent = listing->parent;
    }
    double half = 0, class_number = 0, angles[3] = {0};
    has_number(star, "RandomSubset", 1, 2, &half);
    facts->half = (int)half;
    facts->has_class = has_number(star, "ClassNumber", 0, MAX_CLASS, &class_number);
    facts->class_number = (int)class_number;
    double pixel_size = listed->pixel_size > 0 ? listed->pixel_size : 1;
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

static bool take_row(Listing *listing, Listed *listed) {
    const Star *star = &listing->star;
    const char *name = star_value(star, "ImageName");
    *listed = (Listed){.is_micrograph = !name, .facts.name = listing->name};
    if (!name && star_value(star, "CoordinateX"))
        return FAIL(
            "line %lld: the table lists picks and not their images; give the table of micrographs",
            star->line);
    if (listing->rows++ && listing->table != star->table)
        return FAIL("line %lld: a second table of images starts; give each in a file of its own",
                    star->line);
    listing->table = star->table;
    name = name ? name : star_value(star, "MicrographName");
    text_escape(name, listing->name, sizeof listing->name);
    Optics optics;
    if (!find_optics(listing, listed->is_micrograph, &optics) ||
        !find_item(listing, name, &optics, listed))
        return false;
    if (optics.pixel_size <= 0 || optics.pixel_size > 1e9)
        return FAIL("line %lld: its pixel size is %g", star->line, optics.pixel_size);
    listed->pixel_size = isnan(optics.pixel_size) ? 0 : optics.pixel_size;
    if (!listed->is_micrograph)
        read_labels(listing, listed);
    listed->has_ctf = star_value(star, "DefocusU") && listed->raster->dim == 2;
    if (listing->rows == 1 && listed->raster->dim == 3 &&
        (star_value(star, "DefocusU") || star_value(star, "CtfImage")))
        warning("%s: the CTF of volumes is not used; give their wedge with --wedge",
                star->bytes->input.name);
    return !listed->has_ctf || read_ctf(listing, &optics, &listed->facts.ctf);
}

bool listing_next(Listing *listing, Listed *listed, bool *more) {
    Star *star = &listing->star;
    while (star_next_row(star, more)) {
        if (!*more)
            return listing->rows > 0 ||
                   FAIL("the STAR file has no rows with _rlnImageName or _rlnMicrographName");
        if (star_value(star, "ImageName") || star_value(star, "MicrographName"))
            return take_row(listing, listed);
        if (strcasecmp(star->block, "optics") == 0 && !add_group(listing))
            return false;
    }
    return false;
}

void listing_free(Listing *listing) {
    for (Stack *stack = listing->stacks; stack < listing->stacks + OPEN_STACKS; stack++)
        if (stack->is_open)
            raster_close(&stack->raster);
    star_free(&listing->star);
    buffer_free(&listing->optics);
}
