#include "common/defocus/fit.h"

#include "common/core/base/text.h"
#include "common/defocus/newton.h"
#include "common/defocus/picture.h"
#include "common/defocus/scan.h"

#include <stdio.h>
#include <stdlib.h>

/* Every guess takes the first number of steps within its level. The best few then widen their band
 * by the factor at each step, and end with the second number on all of it. */
enum { FIRST_STEPS = 2, LAST_STEPS = 4, FINALISTS = 2 };
#define WIDENING 1.6
/* In angstroms: the rings up to here are enough to check a known CTF by eye. */
#define SHOWN_PERIOD 7.0

typedef struct {
    DefocusStep step;
    double top, significance, resolution;
} Guess;

static void improve(Profile *profile, const Excess *excess, int steps, Guess *guess) {
    for (int count = 0; count < steps; count++) {
        profile_fill(profile, excess, &guess->step.defocus, guess->top);
        guess->step = step_defocus(profile, &guess->step.defocus);
    }
    guess->significance = profile_significance(profile);
    guess->resolution = profile_resolution(profile);
}

static void finish(Profile *profile, const Excess *excess, Guess *guess) {
    while ((guess->top *= WIDENING) < excess->highest)
        improve(profile, excess, 1, guess);
    improve(profile, excess, LAST_STEPS, guess);
}

static int compare_guesses(const void *a, const void *b) {
    double gap = ((const Guess *)b)->significance - ((const Guess *)a)->significance;
    return (gap > 0) - (gap < 0);
}

static bool are_rivals(const Guess *first, const Guess *second) {
    const Defocus *a = &first->step.defocus, *b = &second->step.defocus;
    return fabs(a->mean - b->mean) + hypot(a->along - b->along, a->across - b->across) >
           RIVAL_GAP * a->mean;
}

/* Sets the finalists, best first. Those that are lacking stay zeroed. */
static bool find_finalists(Profile *profile, const Excess *excess, Guess finalists[FINALISTS]) {
    Guess guesses[SCAN_LEVELS * PEAKS_PER_LEVEL];
    int count = 0, chosen = 0;
    for (int level = 0; level < SCAN_LEVELS; level++) {
        double top = ldexp(fmin(square(SCAN_TOP), excess->highest), -level);
        Defocus peaks[PEAKS_PER_LEVEL];
        int found = scan_defocus(excess, top, peaks);
        if (found < 0)
            return false;
        for (int i = 0; i < found; i++) {
            guesses[count] = (Guess){{.defocus = peaks[i]}, .top = top};
            improve(profile, excess, FIRST_STEPS, &guesses[count++]);
        }
    }
    qsort(guesses, (size_t)count, sizeof(Guess), compare_guesses);
    for (int i = 0; i < count && chosen < FINALISTS; i++)
        if (chosen == 0 || are_rivals(finalists, &guesses[i])) {
            finalists[chosen] = guesses[i];
            finish(profile, excess, &finalists[chosen++]);
        }
    qsort(finalists, FINALISTS, sizeof(Guess), compare_guesses);
    return true;
}

static const char OTHER_OPTICS[] = "its rings do not follow these optics";

static void set_fault(CtfFit *fit, const char *fault, double offset) {
    double phase = asin(fit->ctf.amplitude_contrast) + offset;
    snprintf(fit->fault, sizeof fit->fault, "%s", fault ? fault : "");
    if (fault != OTHER_OPTICS)
        return;
    text_append(fit->fault, sizeof fit->fault,
                "; a phase plate would do that, or a wrong pixel size, voltage or Cs");
    if (phase > 0 && phase < M_PI / 2)
        text_append(fit->fault, sizeof fit->fault,
                    ", or stain with an amplitude contrast of about %.1f", sin(phase));
}

static const char *fault_of(const Excess *excess, const Guess *best, const Guess *second,
                            double tolerance) {
    const DefocusStep *step = &best->step;
    if (best->significance < LEAST_SIGNIFICANCE)
        return "it shows no Thon rings, or fewer than three";
    if (best->resolution * LEAST_SPAN * sqrt(excess->lowest) > 1)
        return "its rings end too early to be told from those of a round molecule";
    if (fabs(step->offset) > fmax(MOST_PHASE_OFFSET, PHASE_ERRORS * step->offset_error))
        return OTHER_OPTICS;
    if (second->significance > RIVAL_SHARE * best->significance && are_rivals(best, second))
        return "its rings fit two defocus values alike";
    if (!(SURE_ERRORS * step->relative_error < tolerance))
        return "its rings are too few or too faint to fix the defocus within the tolerance";
    return NULL;
}

/* Chance rings far beyond the true ones would make a poor fit look sure. */
static void judge_error(Profile *profile, const Excess *excess, Guess *guess) {
    Guess trusted = {guess->step, .top = square(TRUSTED_SPAN / guess->resolution)};
    if (guess->significance >= LEAST_SIGNIFICANCE && trusted.top < excess->highest) {
        improve(profile, excess, 1, &trusted);
        guess->step.relative_error = fmax(guess->step.relative_error, trusted.step.relative_error);
    }
}

/* Water lies at another mean height than the molecules, and its rings are strong. So they are left
 * out where the others suffice. */
static void fit_short_of_water(Profile *profile, const Excess *excess, Guess *guess) {
    Guess narrower = {guess->step, .top = square(SHORT_OF_WATER)};
    if (narrower.top < excess->highest) {
        improve(profile, excess, LAST_STEPS, &narrower);
        *guess = narrower.step.relative_error < SUFFICIENT_ERROR ? narrower : *guess;
    }
}

static void set_defocus(Ctf *ctf, const Excess *excess, const Defocus *defocus) {
    ctf->defocus_u = (defocus->mean + astigmatism_of(defocus)) / excess->fixed.per_angstrom;
    ctf->defocus_v = (defocus->mean - astigmatism_of(defocus)) / excess->fixed.per_angstrom;
    ctf->angle = atan2(defocus->across, defocus->along) * 90 / M_PI;
}

bool fit_ctf(const Periodogram *periodogram, const Ctf *optics, double tolerance, CtfFit *fit,
             Grid *picture) {
    Pool pool = {0};
    Excess excess;
    Guess finalists[FINALISTS] = {0};
    Profile *profile = POOL_NEW(&pool, Profile, 1);
    bool ok = profile && excess_make(&excess, &pool, periodogram, optics) &&
              find_finalists(profile, &excess, finalists);
    if (ok) {
        const Defocus *defocus = &finalists->step.defocus;
        judge_error(profile, &excess, finalists);
        *fit = (CtfFit){.ctf = *optics};
        set_fault(fit, fault_of(&excess, &finalists[0], &finalists[1], tolerance),
                  finalists->step.offset);
        if (!*fit->fault) {
            fit_short_of_water(profile, &excess, finalists);
            profile_fill(profile, &excess, defocus, excess.highest);
            set_defocus(&fit->ctf, &excess, defocus);
            fit->score = profile_score(profile);
            fit->resolution = profile_resolution(profile);
        }
        ok = !picture || draw_spectrum(&excess, *fit->fault ? NULL : defocus, profile,
                                       fit->resolution, picture);
    }
    pool_free(&pool);
    return ok;
}

bool draw_known_ctf(const Periodogram *periodogram, const Ctf *ctf, Grid *picture) {
    Pool pool = {0};
    Excess excess;
    Profile *profile = POOL_NEW(&pool, Profile, 1);
    bool ok = profile && excess_make(&excess, &pool, periodogram, ctf);
    if (ok) {
        double scale = excess.fixed.per_angstrom / 2,
               spread = scale * (ctf->defocus_u - ctf->defocus_v), twice = ctf->angle * M_PI / 90;
        Defocus defocus = {scale * (ctf->defocus_u + ctf->defocus_v), spread * cos(twice),
                           spread * sin(twice)};
        profile_fill(profile, &excess, &defocus, excess.highest);
        ok = draw_spectrum(&excess, &defocus, profile,
                           fmax(SHOWN_PERIOD, profile_resolution(profile)), picture);
    }
    pool_free(&pool);
    return ok;
}
