#include "common/motion/motion.h"

#include "common/motion/patch_spectra.h"
#include "common/motion/track_prior.h"

#include <string.h>

/* Each step's band, as a share of the widest. The phases of a band must not wrap at the errors that
 * the one before it leaves. */
static const double BANDS[] = {0.2, 0.2, 0.3, 0.45, 0.45, 0.67, 0.67, 1, 1, 1};
#define SEARCH_BAND 0.33
enum { SEARCHES = 2, LEAST_BAND = 8 };
/* In periods of the band: the most that a step moves a patch, on average. */
#define MOST_MOVE 0.25

/* The polynomials are made orthonormal over the patches. Their tracks are then independent, and all
 * those of one degree share a prior. */
typedef struct {
    PatchSpectra spectra;
    TrackPriors priors;
    int degree;
    double basis[MOST_TERMS][MOST_PATCHES],
        terms[MOST_TERMS][MOST_TERMS]; /* each, at the patches and by its terms */
    double *tracks, *next;             /* [term][axis][frame] */
    double *shifts, *slopes, *curvature;
} Fit;

static int terms_within(int degree) {
    return (degree + 1) * (degree + 2) / 2;
}

void motion_terms(double x, double y, double terms[MOST_TERMS]) {
    terms[0] = 1;
    for (int degree = 1, next = 1; degree <= MOST_DEGREE; degree++) {
        for (int k = 0; k < degree; k++, next++)
            terms[next] = x * terms[next - degree];
        terms[next] = y * terms[next - degree - 1];
        next++;
    }
}

void motion_at(const Motion *motion, int frame, double x, double y, double shift[2]) {
    double terms[MOST_TERMS];
    motion_terms(x, y, terms);
    shift[0] = shift[1] = 0;
    for (int term = 0; term < MOST_TERMS; term++)
        for (int axis = 0; axis < 2; axis++)
            shift[axis] += motion->at[frame][axis][term] * terms[term];
}

/* Gram and Schmidt's. A polynomial that the patches only just fix would swing between them. */
static void set_basis(Fit *fit) {
    const PatchSpectra *spectra = &fit->spectra;
    int fewest = min_int(spectra->counts[0], spectra->counts[1]);
    fit->degree = min_int(MOST_DEGREE, fewest - 1 - (fewest > 3));
    for (int term = 0; term < terms_within(fit->degree); term++) {
        double *own = fit->basis[term], terms[MOST_TERMS];
        fit->terms[term][term] = 1;
        for (int patch = 0; patch < spectra->patches; patch++) {
            motion_terms(spectra->middles[patch][0], spectra->middles[patch][1], terms);
            own[patch] = terms[term];
        }
        for (int lower = 0; lower <= term; lower++) {
            double product = 0;
            for (int patch = 0; patch < spectra->patches; patch++)
                product += own[patch] * fit->basis[lower][patch];
            product = lower < term ? product : 1 - 1 / sqrt(product);
            for (int patch = 0; patch < spectra->patches; patch++)
                own[patch] -= product * fit->basis[lower][patch];
            for (int k = 0; k < MOST_TERMS; k++)
                fit->terms[term][k] -= product * fit->terms[lower][k];
        }
    }
}

static void set_shifts(const Fit *fit) {
    int frames = fit->spectra.frames;
    memset(fit->shifts, 0, (size_t)fit->spectra.patches * frames * 2 * sizeof(double));
    for (int track = 0; track < 2 * terms_within(fit->degree); track++)
        for (int patch = 0; patch < fit->spectra.patches; patch++)
            for (int frame = 0; frame < frames; frame++)
                fit->shifts[(patch * frames + frame) * 2 + track % 2] +=
                    fit->basis[track / 2][patch] * fit->tracks[track * frames + frame];
}

/* One step of Fisher's scoring, to the mean of the posterior. */
static bool take_step(Fit *fit, int band) {
    PatchSpectra *spectra = &fit->spectra;
    int frames = spectra->frames, count = 2 * terms_within(fit->degree);
    set_shifts(fit);
    if (!spectra_weigh(spectra, band, fit->shifts, fit->slopes))
        return false;
    spectra_curvature(spectra, band, fit->curvature);
    if (!track_priors_take(&fit->priors, fit->curvature))
        return false;
    for (int i = 0; i < count * frames; i++) {
        int track = i / frames, frame = i % frames;
        fit->next[i] = 0;
        for (int patch = 0; patch < spectra->patches; patch++)
            fit->next[i] += fit->basis[track / 2][patch] *
                            fit->slopes[(patch * frames + frame) * 2 + track % 2];
        for (int other = 0; other < frames; other++)
            fit->next[i] +=
                fit->curvature[frame * frames + other] * fit->tracks[track * frames + other];
    }
    for (int degree = 0; degree <= fit->degree; degree++)
        track_priors_solve(&fit->priors, 2 * (degree + 1),
                           fit->next + (ptrdiff_t)2 * terms_within(degree - 1) * frames);
    double squares = 0;
    for (int i = 0; i < count * frames; i++)
        squares += square(fit->next[i] - fit->tracks[i]) / (spectra->patches * frames);
    double share = fmin(1, MOST_MOVE * spectra->side / band / sqrt(squares + 1e-300));
    for (int i = 0; i < count * frames; i++)
        fit->tracks[i] += share * (fit->next[i] - fit->tracks[i]);
    return true;
}

static int band_of(const Fit *fit, double share) {
    return min_int(fit->spectra.reach,
                   max_int(LEAST_BAND, (int)lround(share * fit->spectra.reach)));
}

static bool search(const Fit *fit) {
    double shifts[MOST_FRAMES][2] = {0};
    int frames = fit->spectra.frames;
    for (int round = 0; round < SEARCHES; round++)
        if (!spectra_search(&fit->spectra, band_of(fit, SEARCH_BAND), shifts))
            return false;
    for (int i = 0; i < 2 * frames; i++)
        fit->tracks[i] =
            (shifts[i % frames][i / frames] - shifts[0][i / frames]) / fit->basis[0][0];
    return true;
}

static bool run(Fit *fit, const Movie *movie, const Dose *dose, int threads) {
    PatchSpectra *spectra = &fit->spectra;
    Pool *pool = &spectra->pool;
    int frames = movie->frames;
    if (!spectra_measure(spectra, movie, dose, threads) ||
        !track_priors_init(&fit->priors, pool, frames))
        return false;
    set_basis(fit);
    fit->tracks = POOL_NEW(pool, double, (2 * MOST_TERMS * frames));
    fit->next = POOL_NEW(pool, double, (2 * MOST_TERMS * frames));
    fit->shifts = POOL_NEW(pool, double, (2 * spectra->patches * frames));
    fit->slopes = POOL_NEW(pool, double, (2 * spectra->patches * frames));
    fit->curvature = POOL_NEW(pool, double, (frames * frames));
    bool ok = !pool->failed && search(fit);
    for (size_t step = 0; step < sizeof BANDS / sizeof *BANDS && ok; step++)
        ok = take_step(fit, band_of(fit, BANDS[step]));
    return ok;
}

bool motion_fit(const Movie *movie, const Dose *dose, int threads, Motion *motion) {
    Pool pool = {0};
    Fit *fit = POOL_NEW(&pool, Fit, 1);
    if (!fit)
        return false;
    bool ok = run(fit, movie, dose, threads);
    memset(motion, 0, sizeof *motion);
    motion->significance = fit->spectra.likeness;
    for (int track = 0;
         track < 2 * terms_within(fit->degree) && ok && motion->significance > LEAST_LIKENESS;
         track++)
        for (int frame = 0; frame < movie->frames; frame++)
            for (int term = 0; term < MOST_TERMS; term++)
                motion->at[frame][track % 2][term] +=
                    fit->tracks[track * movie->frames + frame] * fit->terms[track / 2][term];
    pool_free(&fit->spectra.pool);
    pool_free(&pool);
    return ok;
}
