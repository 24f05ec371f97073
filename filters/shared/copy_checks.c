#include "filters/shared/copy_checks.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "common/core/transfer/ctf.h"
#include "common/defocus/fit.h"
#include "common/defocus/tuning.h"

enum { MOST_MEASURED = 400 };
/* A pose is contradicted if a copy with this probability lies so many radians from it. Tables from
 * sound refinements have under this share of those. */
#define SURE_COPY 0.99
#define OTHER_VIEW 0.5
#define MANY_CONTRADICTED 0.1

void copy_checks_open(CopyChecks *checks, const Setup *setup, PoseUse poses) {
    *checks = (CopyChecks){.poses = poses};
    require(symmetry_make(&checks->symmetry, *setup->symmetry ? setup->symmetry : "C1"));
    require(extent_init(&checks->extent, setup) && ctf_check_init(&checks->ctf, setup));
}

static void add_power(CopyChecks *checks, const Patches *patch) {
    const Setup *setup = checks->ctf.setup;
    Periodogram *power = &checks->power;
    if (!setup->is_projected || setup->has_ctf || setup->pixel_size < MIN_CTF_PIXEL ||
        setup->pixel_size > MAX_CTF_PIXEL || checks->measured == MOST_MEASURED ||
        min_int(patch->size[0], patch->size[1]) < max_int(LEAST_MICROGRAPH, power->side))
        return;
    require(checks->measured++ || periodogram_start(power, patch->size, setup->pixel_size));
    periodogram_add_strip(power, patch->values, patch->size[0]);
}

/* The place of the rings depends little on which microscope it was. */
static bool shows_thon_rings(CopyChecks *checks) {
    CtfFit fit = {.score = 0};
    Ctf usual = {
        .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = USUAL_AMPLITUDE_CONTRAST};
    require(!checks->measured || fit_ctf(&checks->power, &usual, 1, &fit, NULL));
    periodogram_free(&checks->power);
    return checks->measured && !fit.fault && fit.ctf.phase_shift == 0;
}

void copy_checks_add(CopyChecks *checks, const Patches *patch, const Copy *copies, int count) {
    const Facts *facts = patch_facts(patch);
    extent_add(&checks->extent, patch, copies, count);
    ctf_check_add(&checks->ctf, patch, copies, count);
    add_power(checks, patch);
    checks->is_from_microscope |= facts->parent != NULL;
    checks->is_said_flipped |= facts->ctf.state != CTF_AS_RECORDED;
    checks->is_stretched |= HAS_NONZERO(facts->ctf.aberrations.stretch);
    checks->lacks_halves |= !facts->half;
    checks->items++;
    checks->unposed += !facts_have_view(facts);
    checks->contradicted += checks->poses == POSES_IMPROVED && facts_have_view(facts) &&
                            count == 1 && copies->class_index != JUNK &&
                            copies->probability > SURE_COPY &&
                            symmetry_angle(&checks->symmetry, &copies->pose.rotation,
                                           &facts->pose.rotation) > OTHER_VIEW;
}

bool copy_checks_want_copies(const CopyChecks *checks) {
    return checks->poses != POSES_IGNORED || extent_wants_copies(&checks->extent) ||
           ctf_check_wants_copies(&checks->ctf);
}

static void check_extent(Extent *extent) {
    double radius;
    require(extent_conclude(extent, &radius));
    char angstroms[64] = "";
    if (extent->setup->pixel_size > 0)
        text_append(angstroms, sizeof angstroms, " (a diameter of %.0f angstroms)",
                    2 * radius * extent->setup->pixel_size);
    if (radius > 0)
        warning(
            "the signal goes on beyond the radius of %g pixels, so the result is cut and may be "
            "wrong; try a radius of %g%s, or more",
            extent->setup->radius, radius, angstroms);
    pool_free(&extent->pool);
}

static void check_ctf(CopyChecks *checks) {
    const Setup *setup = checks->ctf.setup;
    CtfVerdict verdict;
    require(ctf_check_conclude(&checks->ctf, &verdict));
    ctf_check_free(&checks->ctf);
    bool has_rings = shows_thon_rings(checks);
    if (verdict.better_scale > 0)
        warning(
            "the CTF does not fit the copies, so the result is wrong whatever its resolution: "
            "their Thon rings are those of %.2g times the defocus. Check the defocus, the pixel "
            "size and the voltage",
            verdict.better_scale);
    else if (verdict.has_wrong_state && checks->is_said_flipped)
        warning(
            "the table says that the phases are flipped, but the copies have the signs of the CTF "
            "as recorded, so the result is wrong; clear _rlnCtfDataArePhaseFlipped");
    else if (verdict.has_wrong_state)
        warning("the phases of the copies seem to be flipped already, so the result is wrong; set "
                "_rlnCtfDataArePhaseFlipped to 1 in the table's optics");
    else if (setup->is_projected && !setup->has_ctf && checks->is_from_microscope &&
             setup->pixel_size > 0)
        warning(
            "the copies are from micrographs but bring no CTF, so the map is wrong if those are a "
            "microscope's; give a table with their defocus, as --micrographs for picks");
    else if (has_rings)
        warning("the images show Thon rings but bring no CTF, so the map is wrong whatever its "
                "resolution; give their table, and not only their stacks");
    else if (setup->is_projected && !setup->has_ctf)
        note("the images bring no CTF, so none is undone; a microscope's particles need their "
             "table");
}

static void check_poses(const CopyChecks *checks) {
    if (checks->poses == POSES_IMPROVED && checks->unposed)
        note("some copies bring no pose, or only a picker's dummy angle, so --local searches all "
             "poses for those");
    if (checks->poses == POSES_KEPT && checks->unposed)
        warning(
            "%lld of %lld copies bring no pose, or only a picker's dummy angle, and count as junk",
            (long long)checks->unposed, (long long)checks->items);
    if (checks->poses == POSES_KEPT && checks->lacks_halves)
        warning(
            "the table has no _rlnRandomSubset, so both halves may have been aligned to one map, "
            "and the resolution may flatter");
    if (checks->contradicted)
        ((double)checks->contradicted > MANY_CONTRADICTED * (double)checks->items ? warning : note)(
            "%lld of %lld poses contradict the map, and those copies were aligned anew",
            (long long)checks->contradicted, (long long)checks->items);
}

void copy_checks_close(CopyChecks *checks) {
    if (checks->is_stretched && checks->ctf.setup->model == MODEL_MTD)
        warning("the table's magnification is not undone in a pass over whole micrographs, but "
                "only in copies that are cut out of them");
    check_extent(&checks->extent);
    check_ctf(checks);
    check_poses(checks);
}
