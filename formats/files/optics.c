#include "formats/files/optics.h"

#include "common/cli/report.h"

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

bool optics_add_group(OpticsTable *table, const Star *star) {
    if (table->count == MAX_GROUPS)
        return FAIL("there are more than %d optics groups", MAX_GROUPS);
    if (!buffer_reserve(&table->groups, table->count + 1, sizeof(Optics)))
        return false;
    Optics *optics = (Optics *)table->groups.data + table->count++;
    *optics = UNKNOWN_OPTICS;
    return read_optics(star, !star_value(star, "ImageSize"), optics);
}

bool optics_of_row(const OpticsTable *table, const Star *star, bool is_micrograph, Optics *optics) {
    const Optics *groups = table->groups.data;
    double group = table->count == 1 ? groups->group : NAN;
    if (!star_number(star, "OpticsGroup", &group))
        return false;
    size_t index = 0;
    while (index < table->count && groups[index].group != group)
        index++;
    if (table->count && index == table->count)
        return FAIL("line %lld: its optics group %g is not in the optics table", star->line, group);
    *optics = table->count ? groups[index] : UNKNOWN_OPTICS;
    return read_optics(star, is_micrograph, optics);
}

bool ctf_of_row(OpticsTable *table, const Star *star, const Optics *optics, Ctf *ctf) {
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
    if ((decay != 0 || scale != 1) && !table->has_warned)
        warning("%s: _rlnCtfBfactor and _rlnCtfScalefactor are not applied",
                star->bytes->input.name);
    table->has_warned |= decay != 0 || scale != 1;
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
