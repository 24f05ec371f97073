#include "formats/files/overview.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"

#include <string.h>

/* Bounds on the largest defocus of a table. Under the first it must be in micrometres. With no
 * phase plate, under the second there would be no contrast. */
#define MOST_MICROMETRES 50.0
#define LEAST_DEFOCUS 3000.0
#define MOST_DEFOCUS 2e5
/* In pixels. Converters fill the columns of coordinates with one number, or with fractions. */
#define LEAST_SPAN_OF_PLACES 128.0

/* So many rows with one direction are no chance. */
enum { LEAST_ROWS_OF_DUMMIES = 8 };

typedef struct {
    double low, high;
} Range;

enum { DEFOCUS, PHASE_SHIFT, ABERRATION, VOLTAGE, PLACE, TILT_STACKS, CORRECTED, TUBE, COLUMNS };

static const char *const LABELS[COLUMNS] = {"DefocusU",
                                            "PhaseShift",
                                            "SphericalAberration",
                                            "Voltage",
                                            "CoordinateX",
                                            "TomoSubTomosAre2DStacks",
                                            "CtfDataAreCtfCorrected",
                                            "HelicalTubeID"};

/* A value that is no number gets its message when its row is read. */
static void widen(Range ranges[COLUMNS], const Star *star) {
    for (int column = 0; column < COLUMNS; column++) {
        const char *text = star_value(star, LABELS[column]);
        double value;
        if (text && text_to_real(text, &value) && value != 0)
            ranges[column] =
                (Range){fmin(ranges[column].low, value), fmax(ranges[column].high, value)};
    }
}

static double number_or_zero(const Star *star, const char *label) {
    const char *text = star_value(star, label);
    double value;
    return text && text_to_real(text, &value) ? value : 0;
}

/* `views` counts how often the direction has changed, from the last row's. */
static void count_row(Overview *overview, const Star *star, double last_view[2], int64_t *views) {
    double half = number_or_zero(star, "RandomSubset"), rot = number_or_zero(star, "AngleRot"),
           tilt = number_or_zero(star, "AngleTilt");
    if (half == 1 || half == 2)
        overview->halves[(int)half - 1]++;
    overview->rows++;
    if (!star_value(star, "AngleTilt"))
        return;
    *views += rot != last_view[0] || tilt != last_view[1];
    last_view[0] = rot;
    last_view[1] = tilt;
}

/* Gives the angstroms in a unit of the defocus. */
static double judge_defocus(const char *name, const Range ranges[COLUMNS]) {
    Range defocus = ranges[DEFOCUS];
    double largest = fmax(fabs(defocus.low), fabs(defocus.high));
    if (defocus.high < 0)
        warning("%s: every defocus is negative, which means overfocus; underfocus is positive in "
                "these tables",
                name);
    if (largest < MOST_MICROMETRES) {
        warning("%s: its largest defocus is %g, so it is taken to be in micrometres, not angstroms",
                name, largest);
        return 1e4;
    }
    if (largest > MOST_DEFOCUS || (largest < LEAST_DEFOCUS && isnan(ranges[PHASE_SHIFT].high)))
        warning("%s: its largest defocus is %g angstroms, which is unlikely; check the unit", name,
                largest);
    return 1;
}

static void judge_flags(const char *name, const Range ranges[COLUMNS]) {
    if (ranges[ABERRATION].high > MAX_ABERRATION)
        warning("%s: _rlnSphericalAberration is %g millimetres, which is unlikely; check the unit",
                name, ranges[ABERRATION].high);
    if (ranges[VOLTAGE].low < MIN_VOLTAGE)
        warning("%s: _rlnVoltage is %g kilovolts, which is unlikely; check the unit", name,
                ranges[VOLTAGE].low);
    if (!isnan(ranges[CORRECTED].high))
        warning("%s: _rlnCtfDataAreCtfCorrected is set, so the defocus of those items is not used",
                name);
    if (ranges[TUBE].high > 0)
        warning("%s: _rlnHelicalTubeID marks segments of filaments, which overlap and go on past "
                "any radius; the result and its resolution may be wrong",
                name);
}

bool overview_read(Overview *overview, Star *star) {
    Range ranges[COLUMNS];
    for (int column = 0; column < COLUMNS; column++)
        ranges[column] = (Range){NAN, NAN};
    if (!bytes_spool(star->lines.bytes))
        return false;
    bool has_defocus = false;
    double last_view[2] = {NAN, NAN};
    int64_t views = 0;
    for (bool more = true; more;) {
        if (!star_next_row(star, &more) || (more && strcasecmp(star->block, "optics") == 0 &&
                                            !optics_add_group(&overview->optics, star)))
            return false;
        if (more)
            widen(ranges, star);
        if (more && strcasecmp(star->block, "optics") != 0)
            count_row(overview, star, last_view, &views);
        has_defocus |=
            more && star_value(star, "DefocusU") && !star_value(star, "CtfMaxResolution");
    }
    memcpy(overview->folder, star->folder, sizeof overview->folder);
    star_rewind(star);
    if (!optics_sort_groups(&overview->optics))
        return false;
    if (!isnan(ranges[TILT_STACKS].high))
        return FAIL("_rlnTomoSubTomosAre2DStacks says that each item is a stack of tilted images, "
                    "not a volume; extract the subtomograms in 3-D");
    const char *name = star->lines.bytes->input.name;
    if (has_defocus && isnan(ranges[DEFOCUS].high) && isnan(ranges[PHASE_SHIFT].high))
        warning("%s: every defocus is 0; remove those columns if the items have no CTF", name);
    overview->optics.defocus_unit = judge_defocus(name, ranges);
    overview->has_places = ranges[PLACE].high - ranges[PLACE].low > LEAST_SPAN_OF_PLACES;
    overview->has_views = views > 1 || overview->rows < LEAST_ROWS_OF_DUMMIES;
    judge_flags(name, ranges);
    return true;
}
