#include "common/defocus/fit.h"

#include "common/defocus/newton.h"
#include "common/defocus/picture.h"
#include "common/defocus/scan.h"
#include "common/defocus/slope.h"

#include <stdlib.h>
#include <string.h>

/* Every guess takes the first number of steps within its level. The best few then widen their band
 * by the factor at each step, and end with the second number on all of it. */
enum { FIRST_STEPS = 2, LAST_STEPS = 4, FINALISTS = 2 };
#define WIDENING 1.6
/* In angstroms: the rings up to here are enough to check a known CTF by eye. */
#define SHOWN_PERIOD 7.0
/* In radians: a shift is given within a quarter turn of this, so from -20 to 160 degrees. */
#define MIDDLE_SHIFT (70 * M_PI / 180)

typedef struct {
    DefocusStep step;
    double top, significance, resolution;
    double shift; /* of the phase, in radians, beyond that of the excess */
} Guess;

static void fill(Profile *profile, const Excess *excess, const Guess *guess, double top) {
    Excess shifted = *excess;
    shifted.fixed.constant += guess->shift;
    profile_fill(profile, &shifted, &guess->step.defocus, top);
}

static void improve(Profile *profile, const Excess *excess, int steps, Guess *guess) {
    for (int count = 0; count < steps; count++) {
        fill(profile, excess, guess, guess->top);
        guess->step = step_defocus(profile, &guess->step.defocus, excess->fixed.has_free_constant);
        if (excess->fixed.has_free_constant && isfinite(guess->step.relative_error))
            guess->shift += guess->step.offset;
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

static const char *fault_of(const Excess *excess, const Guess *best, const Guess *second,
                            double tolerance) {
    const DefocusStep *step = &best->step;
    if (best->significance < LEAST_SIGNIFICANCE)
        return "it shows no Thon rings, or fewer than three";
    if (best->resolution * LEAST_SPAN * sqrt(excess->lowest) > 1)
        return "its rings end too early to be told from those of a round molecule";
    if (fabs(step->offset) > fmax(MOST_PHASE_OFFSET, PHASE_ERRORS * step->offset_error))
        return "its rings do not follow these optics, and fix no shift of the phase; check the "
               "pixel size, the voltage, Cs and the amplitude contrast";
    if (second->significance > RIVAL_SHARE * best->significance && are_rivals(best, second))
        return "its rings fit two defocus values alike";
    if (!(SURE_ERRORS * step->relative_error < tolerance))
        return "its rings are too few or too faint to fix the defocus within the tolerance";
    return NULL;
}

/* Chance rings far beyond the true ones would make a poor fit look sure. */
static void judge_error(Profile *profile, const Excess *excess, Guess *guess) {
    Guess trusted = {guess->step, .top = square(TRUSTED_SPAN / guess->resolution),
                     .shift = guess->shift};
    if (guess->significance >= LEAST_SIGNIFICANCE && trusted.top < excess->highest) {
        improve(profile, excess, 1, &trusted);
        guess->step.relative_error = fmax(guess->step.relative_error, trusted.step.relative_error);
    }
}

/* Water lies at another mean height than the molecules, and its rings are strong. So they are left
 * out where the others suffice. */
static void fit_short_of_water(Profile *profile, const Excess *excess, Guess *guess) {
    Guess narrower = {guess->step, .top = square(SHORT_OF_WATER), .shift = guess->shift};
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

/* One way to explain the rings. */
typedef struct {
    Excess excess;
    Guess finalists[FINALISTS];
    double slope[2];
    const char *fault;
} Attempt;

static void judge(Profile *profile, double tolerance, Attempt *attempt) {
    judge_error(profile, &attempt->excess, attempt->finalists);
    attempt->fault =
        fault_of(&attempt->excess, &attempt->finalists[0], &attempt->finalists[1], tolerance);
}

/* Each search holds its constant, and only its finalists free it. */
static bool try_phase_shifts(Profile *profile, double tolerance, Attempt *best) {
    const Attempt plain = *best;
    Attempt shifted = {.fault = ""};
    for (int turn = 0; turn * PHASE_PLATE_STEP < M_PI - 1e-9; turn++) {
        Attempt own = plain;
        own.excess.fixed.constant += turn * PHASE_PLATE_STEP;
        if (turn)
            memset(own.finalists, 0, sizeof own.finalists);
        if (turn && !find_finalists(profile, &own.excess, own.finalists))
            return false;
        if (own.finalists->significance < LEAST_SIGNIFICANCE / 2)
            continue;
        own.excess.fixed.has_free_constant = true;
        improve(profile, &own.excess, 2 * LAST_STEPS, own.finalists);
        own.finalists->shift += turn * PHASE_PLATE_STEP;
        own.excess.fixed.constant = plain.excess.fixed.constant;
        shifted = own.finalists->significance > shifted.finalists->significance ? own : shifted;
    }
    if (shifted.finalists->significance > LEAST_SIGNIFICANCE) {
        judge(profile, tolerance, &shifted);
        bool is_clear =
            fabs(remainder(shifted.finalists->shift, M_PI)) >
            fmax(MOST_PHASE_OFFSET, PHASE_ERRORS * shifted.finalists->step.offset_error);
        if (is_clear && !shifted.fault)
            *best = shifted;
        else if (is_clear &&
                 shifted.finalists->significance > PHASE_GAIN * plain.finalists->significance)
            best->fault = "its rings are those of a phase plate, but do not fix both its shift and "
                          "the defocus";
    }
    return true;
}

static bool try_slope(const Periodogram *periodogram, const Ctf *optics, Pool *pool,
                      Profile *profile, double tolerance, Attempt *attempt) {
    Guess *best = attempt->finalists;
    if (best->significance < LEAST_SIGNIFICANCE)
        return true;
    attempt->excess.fixed.constant += best->shift;
    bool ok =
        fit_slope(periodogram, optics, pool, &attempt->excess, &best->step.defocus, attempt->slope);
    attempt->excess.fixed.constant -= best->shift;
    if (ok && HAS_NONZERO(attempt->slope)) {
        best->top = square(1 / best->resolution);
        finish(profile, &attempt->excess, best);
        judge(profile, tolerance, attempt);
    }
    return ok;
}

static void conclude(Profile *profile, Attempt *attempt, CtfFit *fit) {
    Excess *excess = &attempt->excess;
    Guess *best = attempt->finalists;
    fit_short_of_water(profile, excess, best);
    fill(profile, excess, best, excess->highest);
    excess->fixed.constant += best->shift;
    set_defocus(&fit->ctf, excess, &best->step.defocus);
    /* Rings cannot tell a shift from one half a turn on. A plate only advances the phase. */
    if (best->shift != 0)
        fit->ctf.phase_shift =
            (remainder(best->shift - MIDDLE_SHIFT, M_PI) + MIDDLE_SHIFT) * 180 / M_PI;
    memcpy(fit->ctf.slope, attempt->slope, sizeof attempt->slope);
    fit->score = profile_score(profile);
    fit->resolution = profile_resolution(profile);
}

bool fit_ctf(const Periodogram *periodogram, const Ctf *optics, double tolerance, CtfFit *fit,
             Grid *picture) {
    Pool pool = {0};
    Attempt attempt = {.fault = NULL};
    Profile *profile = POOL_NEW(&pool, Profile, 1);
    bool ok = profile && excess_make(&attempt.excess, &pool, periodogram, optics) &&
              find_finalists(profile, &attempt.excess, attempt.finalists);
    if (ok)
        judge(profile, tolerance, &attempt);
    ok = ok && (!attempt.fault || try_phase_shifts(profile, tolerance, &attempt)) &&
         try_slope(periodogram, optics, &pool, profile, tolerance, &attempt);
    if (ok) {
        *fit = (CtfFit){attempt.fault, .ctf = *optics};
        if (!fit->fault)
            conclude(profile, &attempt, fit);
        ok = !picture ||
             draw_spectrum(&attempt.excess, fit->fault ? NULL : &attempt.finalists->step.defocus,
                           profile, fit->resolution, picture);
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
