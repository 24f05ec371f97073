#include "filters/shared/whitening_notes.h"

#include "common/cli/report.h"

#include <stdio.h>

/* In clean data, a rare view or a close neighbour makes up to this share of the patches too bright.
 */
#define FEW_BRIGHT 0.005

/* With more of the area masked than this, the user should look. */
#define MUCH_DIRT 0.15

void tell_tilts(const Tilts *seen, Wedge told) {
    Wedge wedge = seen->wedge;
    if (seen->has_other_gap) {
        warning("the volumes lack some directions, but not those of one missing wedge, so the "
                "result may be smeared; the sets may have different tilt axes");
        return;
    }
    char axes[128] = "y";
    if (wedge_is_turned(wedge))
        snprintf(axes, sizeof axes, "(%.2f, %.2f, %.2f), with the beam along (%.2f, %.2f, %.2f)",
                 seen->axis[0], seen->axis[1], seen->axis[2], wedge.beam[0], wedge.beam[1],
                 wedge.beam[2]);
    warning("the volumes have a missing wedge that %s: they show tilts from %g to %g degrees about "
            "%s. That wedge is used",
            wedge_is_set(told) ? "is not where the stream says" : "the stream says nothing of",
            wedge.low, wedge.high, axes);
}

void tell_findings(const Findings *findings, const Setup *setup) {
    const Cleaning *cleaning = &findings->cleaning;
    if (cleaning->fits_each)
        note("background: level %.4g, varying by %.3g, and ramps of %.3g; each item's own is "
             "removed",
             cleaning->plane[LEVEL], findings->level_deviation, findings->ramp_deviation);
    else
        note("background: level %.4g, the same in every item", cleaning->plane[LEVEL]);
    if (cleaning->passband.period > 0)
        note("passband: the items were low-passed at about %.3g pixels; what is finer is filled "
             "with noise",
             cleaning->passband.period);
    if (cleaning->passband.filling.at[1] > 0)
        note("passband: the items were high-passed; what is coarser is filled with noise");
    const char *what = setup->model == MODEL_MTD ? "noise and copies together" : "noise";
    if (findings->sigma == 0)
        note("noise: next to none in the corners of the patches, so nothing is whitened");
    else if (findings->colour == 1)
        note("%s: white, sigma %.4g", what, findings->sigma);
    else
        note("%s: coloured, with a range of %.3g in power; whitened to sigma %.4g", what,
             findings->colour, findings->sigma);
}

void tell_tally(const WhitenerTally *tally) {
    double patches = (double)tally->patches, dirt = tally->dirt_shares / fmax(1, patches);
    if (tally->hot_pixels)
        note("replaced %lld hot pixels", (long long)tally->hot_pixels);
    if (tally->blank_shares > 0)
        note("filled %.2g%% of the area with noise, where it was constant: a blank border, a mask "
             "or a dead line",
             100 * tally->blank_shares / patches);
    if (tally->unevenness > 1)
        note("evened out noise that varies up to %.2g times within a field", tally->unevenness);
    if (tally->weighed)
        note("%lld of %lld patches have more or less noise than most, and are weighed by it",
             (long long)tally->weighed, (long long)tally->patches);
    if (dirt > 0)
        (dirt > MUCH_DIRT ? warning : note)(
            "masked %.2g%% of the area as ice, gold or carbon; --keep-dirt spares it", 100 * dirt);
    if (tally->in_doubt)
        warning("%lld of %lld fields have a few spots far brighter than all else, which are kept. "
                "Unless they are the copies, they are gold or ice: give --mask-dirt",
                (long long)tally->in_doubt, (long long)tally->patches);
    if (tally->outliers.count)
        warning("left out %lld of %lld patches, which are blank or vary far more or less than the "
                "others; the first is item %lld. If only their units differ, give --equalise",
                (long long)tally->outliers.count, (long long)tally->patches,
                (long long)tally->outliers.first);
    if (tally->bright.count)
        ((double)tally->bright.count > FEW_BRIGHT * (double)tally->patches ? warning : note)(
            "left out %lld of %lld patches, which hold something much brighter or darker than a "
            "copy, such as ice or gold; the first is item %lld. --keep-dirt spares them",
            (long long)tally->bright.count, (long long)tally->patches,
            (long long)tally->bright.first);
}
