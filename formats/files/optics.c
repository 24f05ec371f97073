#include "formats/files/optics.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "formats/files/aberrations.h"

#include <stdlib.h>
#include <string.h>

/* Overwrites what the row has columns for. */
static bool read_optics(const Star *star, Optics *optics) {
    double detector = NAN, magnification = NAN;
    if (!star_number(star, "DetectorPixelSize", &detector) ||
        !star_number(star, "Magnification", &magnification))
        return false;
    if (magnification > 0)
        optics->magnified_pixel = 1e4 * detector / magnification;
    return aberrations_read(star, &optics->aberrations, &optics->has_higher_terms) &&
           star_number(star, "OpticsGroup", &optics->group) &&
           star_number(star, "Voltage", &optics->kilovolts) &&
           star_number(star, "SphericalAberration", &optics->aberration) &&
           star_number(star, "AmplitudeContrast", &optics->amplitude_contrast) &&
           star_number(star, "MicrographOriginalPixelSize", &optics->movie_pixel) &&
           star_number(star, "MicrographPixelSize", &optics->micrograph_pixel) &&
           star_number(star, "ImagePixelSize", &optics->image_pixel) &&
           star_number(star, "ImageSize", &optics->side) &&
           star_number(star, "ImageDimensionality", &optics->dim) &&
           star_number(star, "CtfDataArePhaseFlipped", &optics->is_flipped) &&
           star_number(star, "CtfDataAreCtfPremultiplied", &optics->is_premultiplied) &&
           star_number(star, "CtfDataAreCtfCorrected", &optics->is_corrected);
}

static const Optics UNKNOWN_OPTICS = {NAN, NAN, NAN, NAN, NAN, NAN, NAN,
                                      NAN, NAN, NAN, 0,   0,   0,   .columns = NULL};

bool optics_add_group(OpticsTable *table, const Star *star) {
    if (table->count == MAX_OPTICS_GROUPS)
        return FAIL("there are more than %d optics groups", MAX_OPTICS_GROUPS);
    if (!buffer_reserve(&table->groups, table->count + 1, sizeof(Optics)))
        return false;
    Optics *optics = (Optics *)table->groups.data + table->count++;
    *optics = UNKNOWN_OPTICS;
    Buffer columns = {0};
    bool ok = star_pack_row(star, &columns) &&
              (optics->columns = pool_copy_text(&table->pool, columns.data));
    buffer_free(&columns);
    return ok && read_optics(star, optics);
}

/* A group with no number comes last. */
static int compare_groups(const void *first, const void *second) {
    double one = fmin(((const Optics *)first)->group, INFINITY),
           other = fmin(((const Optics *)second)->group, INFINITY);
    return (one > other) - (one < other);
}

bool optics_sort_groups(OpticsTable *table) {
    Optics *groups = table->groups.data;
    if (table->count)
        qsort(groups, table->count, sizeof *groups, compare_groups);
    for (size_t i = 1; i < table->count; i++)
        if (groups[i].group == groups[i - 1].group &&
            strcmp(groups[i].columns, groups[i - 1].columns) != 0)
            return FAIL("two different optics groups have the number %g", groups[i].group);
    return true;
}

void optics_free(OpticsTable *table) {
    buffer_free(&table->groups);
    pool_free(&table->pool);
}

bool optics_of_row(const OpticsTable *table, const Star *star, Optics *optics) {
    const Optics *groups = table->groups.data;
    double group = table->count == 1 ? groups->group : NAN;
    if (!star_number(star, "OpticsGroup", &group))
        return false;
    const Optics *own = table->count ? bsearch(&(Optics){.group = group}, groups, table->count,
                                               sizeof *groups, compare_groups)
                                     : &UNKNOWN_OPTICS;
    if (!own)
        return FAIL("line %lld: its optics group %g is not in the optics table", star->lines.number,
                    group);
    *optics = *own;
    return read_optics(star, optics);
}

static double first_known(double first, double second) {
    return isnan(first) ? second : first;
}

/* A table that gives the size of its particles does not leave their pixels to the micrographs. */
double optics_pixel_size(const Optics *optics, bool is_micrograph) {
    double exposed = first_known(optics->micrograph_pixel, optics->movie_pixel);
    return first_known(
        is_micrograph
            ? first_known(optics->micrograph_pixel, first_known(optics->image_pixel, exposed))
        : isnan(optics->side) && !isnan(optics->group) ? first_known(optics->image_pixel, exposed)
                                                       : optics->image_pixel,
        optics->magnified_pixel);
}

static Ctf without_defocus(const Optics *optics) {
    return (Ctf){.kilovolts = optics->kilovolts,
                 .aberration = optics->aberration,
                 .amplitude_contrast = optics->amplitude_contrast,
                 .state = optics->is_premultiplied != 0 ? CTF_PREMULTIPLIED
                          : optics->is_flipped != 0     ? CTF_PHASE_FLIPPED
                                                        : CTF_AS_RECORDED};
}

/* The label of a value that is missing or out of range, or NULL. */
static const char *bad_label(const Ctf *ctf) {
    return !(ctf->kilovolts >= 1 && ctf->kilovolts <= 1e4) ? "Voltage"
           : !(fabs(ctf->aberration) <= 1e3)               ? "SphericalAberration"
           : !(fabs(ctf->amplitude_contrast) <= 1)         ? "AmplitudeContrast"
           : fabs(ctf->defocus_u) + fabs(ctf->defocus_v) + fabs(ctf->angle) +
                       fabs(ctf->phase_shift) >
                   1e8
               ? "DefocusU, or another of its defocus values,"
               : NULL;
}

Ctf optics_microscope(const Optics *optics) {
    Ctf ctf = without_defocus(optics);
    ctf.amplitude_contrast = first_known(ctf.amplitude_contrast, USUAL_AMPLITUDE_CONTRAST);
    return bad_label(&ctf) ? (Ctf){0} : ctf;
}

bool ctf_of_row(OpticsTable *table, const Star *star, const Optics *optics, Ctf *ctf) {
    *ctf = without_defocus(optics);
    if (!star_number(star, "DefocusU", &ctf->defocus_u))
        return false;
    ctf->defocus_v = ctf->defocus_u;
    if (!star_number(star, "DefocusV", &ctf->defocus_v) ||
        !star_number(star, "DefocusAngle", &ctf->angle) ||
        !star_number(star, "PhaseShift", &ctf->phase_shift) ||
        !star_number(star, SLOPE_LABELS[0], &ctf->slope[0]) ||
        !star_number(star, SLOPE_LABELS[1], &ctf->slope[1]))
        return false;
    if (hypot(ctf->slope[0], ctf->slope[1]) > MAX_ABERRATION_TERM)
        return FAIL("line %lld: the slope of its defocus is out of range", star->lines.number);
    if (optics->has_higher_terms && !table->has_warned)
        warning("%s: its Zernike terms beyond the fourth order are not applied",
                star->lines.bytes->input.name);
    table->has_warned |= optics->has_higher_terms;
    ctf->aberrations = optics->aberrations;
    ctf->defocus_u *= table->defocus_unit;
    ctf->defocus_v *= table->defocus_unit;
    const char *bad = bad_label(ctf);
    return !bad || FAIL("line %lld: it has a defocus, but its _rln%s is missing or out of range",
                        star->lines.number, bad);
}
