#include "common/defocus/slope.h"

#include "common/defocus/tuning.h"

/* Bins of the squared frequency; the rises that a region tries, on either side; and the steps of
 * the search over a plane, in rises. */
enum { BINS = 256, RISES = 96, COARSE_STEP = 3, LEAST_REGIONS = 4 };

typedef struct {
    Excess excess;
    double middle[2];
    double complex waves[BINS]; /* its excess against the rings of the common defocus */
    double matches[2 * RISES + 1];
} Part;

typedef struct {
    Part parts[REGIONS];
    int count;
    double top, step; /* of the squared frequency; and between rises, as a factor of that */
    double reach[2];  /* of the middles, in angstroms */
    double variance;  /* that noise gives the sum of the matches */
} Search;

/* The rises at the middle, and from there to the last region along each axis, in steps. */
typedef struct {
    double at[3], match;
} Plane;

/* Gives the variance of each bin's sum. */
static void demodulate(const Search *search, Part *part, const Defocus *defocus,
                       double *variances) {
    const Excess *excess = &part->excess;
    for (int i = excess_count_below(excess, excess->lowest),
             end = excess_count_below(excess, search->top);
         i < end; i++) {
        const Coefficient *at = &excess->coefficients[i];
        int bin = min_int(BINS - 1, (int)(BINS * at->squared / search->top));
        float angle = (float)(2 * phase_at(&excess->fixed, defocus, at));
        part->waves[bin] -= at->excess * (cosf(angle) + I * sinf(angle));
        variances[bin] += TAPER_VARIANCE * square(at->excess) / 2;
    }
}

/* Rings grow shallow towards high frequencies. */
static double weight_of(const Search *search, int bin) {
    return 1 / (1 + (bin + 0.5) * search->top / BINS / square(SLOPE_CORNER));
}

static void match_rises(Search *search, const Defocus *defocus) {
    double variances[BINS] = {0};
    for (Part *part = search->parts; part < search->parts + search->count; part++) {
        demodulate(search, part, defocus, variances);
        for (int bin = 0; bin < BINS; bin++) {
            double angle = 2 * search->step * (bin + 0.5) * search->top / BINS;
            double complex turn = cexp(I * angle),
                           wave =
                               weight_of(search, bin) * part->waves[bin] * cexp(-I * angle * RISES);
            for (int rise = 0; rise <= 2 * RISES; rise++, wave *= turn)
                part->matches[rise] += creal(wave);
        }
    }
    for (int bin = 0; bin < BINS; bin++)
        search->variance += square(weight_of(search, bin)) * variances[bin];
}

static double rise_at(const Search *search, const Plane *plane, const Part *part) {
    return plane->at[0] + plane->at[1] * part->middle[0] / search->reach[0] +
           plane->at[2] * part->middle[1] / search->reach[1];
}

static void try_plane(const Search *search, Plane plane, Plane *best) {
    plane.match = 0;
    for (const Part *part = search->parts; part < search->parts + search->count; part++) {
        double place = RISES + rise_at(search, &plane, part);
        int nearest = (int)lround(place);
        if (nearest < 1 || nearest >= 2 * RISES)
            return;
        const double *near = &part->matches[nearest], aside = place - nearest;
        plane.match +=
            near[0] +
            aside * ((near[1] - near[-1]) + aside * (near[1] + near[-1] - 2 * near[0])) / 2;
    }
    *best = plane.match > best->match ? plane : *best;
}

/* On a grid about a plane. */
static Plane best_near(const Search *search, Plane middle, const int reach[3], double step) {
    Plane best = {.match = -INFINITY};
    Box grid = {{-reach[0], -reach[1], -reach[2]},
                {2 * reach[0] + 1, 2 * reach[1] + 1, 2 * reach[2] + 1}};
    FOR_EACH_POINT (point, grid)
        try_plane(search,
                  (Plane){{middle.at[0] + step * point[0], middle.at[1] + step * point[1],
                           middle.at[2] + step * point[2]},
                          0},
                  &best);
    return best;
}

static Plane best_plane(const Search *search, bool is_level) {
    int wide = RISES / COARSE_STEP, near = is_level ? 0 : 4;
    Plane best =
        best_near(search, (Plane){0}, (int[]){wide / 2, is_level ? 0 : wide, is_level ? 0 : wide},
                  COARSE_STEP);
    for (int round = 1; round <= 3; round++)
        best = best_near(search, best, (int[]){4, near, near}, ldexp(COARSE_STEP, -2 * round));
    return best;
}

/* The coefficients of all the parts, still in the order of their radii. */
static bool join_parts(const Search *search, const Plane *plane, Pool *pool, Excess *joined) {
    size_t count = (size_t)joined->count_within[joined->radius_count];
    if (!(joined->coefficients = POOL_NEW(pool, Coefficient, (count * (size_t)search->count))))
        return false;
    for (int index = 0; index < search->count; index++) {
        const Part *part = &search->parts[index];
        float rise = (float)(search->step * (rise_at(search, plane, part) - plane->at[0]));
        for (size_t i = 0; i < count; i++) {
            Coefficient *own = &joined->coefficients[i * (size_t)search->count + (size_t)index];
            *own = part->excess.coefficients[i];
            own->rise = rise * own->squared;
        }
    }
    for (int radius = 0; radius <= joined->radius_count; radius++)
        joined->count_within[radius] *= search->count;
    return true;
}

static bool take_regions(Search *search, const Periodogram *periodogram, const Ctf *optics,
                         const Excess *whole, Pool *pool) {
    for (const Region *region = periodogram->regions;
         region && region < periodogram->regions + REGIONS; region++) {
        Periodogram own = *periodogram;
        own.power = region->power;
        Part *part = &search->parts[search->count];
        if (region->tiles == 0)
            continue;
        if (!excess_make(&part->excess, pool, &own, optics))
            return false;
        part->excess.fixed = whole->fixed;
        for (int axis = 0; axis < 2; axis++)
            search->reach[axis] =
                fmax(search->reach[axis],
                     fabs(part->middle[axis] = region->total[axis] / region->tiles));
        search->count++;
    }
    return true;
}

bool fit_slope(const Periodogram *periodogram, const Ctf *optics, Pool *pool, Excess *excess,
               Defocus *defocus, double slope[2]) {
    Search *search = POOL_NEW(pool, Search, 1);
    slope[0] = slope[1] = 0;
    if (!search || !take_regions(search, periodogram, optics, excess, pool))
        return false;
    if (search->count < LEAST_REGIONS ||
        fmin(search->reach[0], search->reach[1]) < excess->span / 4)
        return true;
    double widest =
        MOST_SLOPE * hypot(search->reach[0], search->reach[1]) * excess->fixed.per_angstrom;
    /* The steps must be fine enough for the last ring. */
    search->step = widest / RISES;
    search->top = fmin(fmin(excess->highest, square(SLOPE_TOP)), 1 / (COARSE_STEP * search->step));
    match_rises(search, defocus);
    Plane level = best_plane(search, true), tilted = best_plane(search, false);
    double gain = (square(tilted.match) - square(fmax(0, level.match))) / search->variance / 2;
    if (!(tilted.match > 0 && gain > LEAST_SLOPE_GAIN &&
          tilted.match > (1 + LEAST_SLOPE_SHARE) * level.match))
        return true;
    for (int axis = 0; axis < 2; axis++)
        slope[axis] =
            tilted.at[axis + 1] * search->step / excess->fixed.per_angstrom / search->reach[axis];
    defocus->mean += search->step * tilted.at[0];
    return join_parts(search, &tilted, pool, excess);
}
