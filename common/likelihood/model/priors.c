#include "common/likelihood/model/priors.h"

#include "common/likelihood/model/bounds.h"

/* The deviations of a copy's contrast: to begin with, at least, and at most. In a field, a wide
 * range would let anything faint pass for a copy. */
#define FIRST_CONTRAST 0.15
#define LEAST_CONTRAST 0.03
#define MOST_CONTRAST 0.5
#define MOST_CONTRAST_IN_FIELD 0.25
/* The deviation of a shift: in radii, that of a projection to begin with; and in pixels, the least,
 * which is that of rounding. */
#define FIRST_SHIFT 0.12
#define LEAST_SHIFT 0.3
/* A crowd to begin with, in centres for each ball and in radii. It is dense and keeps its balls
 * nearly apart, or faint copies would be taken for many small ones. */
#define FIRST_ACTIVITY 2.0
#define FIRST_SPACING 1.9
/* The noise of a field's mean, over that of its lowest frequency. */
#define FIELD_MEAN_DOUBT 100.0
/* In radians: the deviation of the kernel that smooths the views. It is about the step of the grid
 * that most of them are found on. */
#define VIEW_SMOOTHING 0.17
/* So many copies under that kernel move the density half of the way to what they show. */
#define VIEW_COPIES 5.0
/* The least density of a view, so that none is ever ruled out. */
#define RAREST_VIEW 0.05

Priors first_priors(const Setup *setup) {
    double shift = setup->model == MODEL_SO ? 2 * LEAST_SHIFT
                   : setup->is_projected    ? FIRST_SHIFT * setup->radius
                                            : setup->radius;
    return (Priors){spectrum_flat(1),
                    FIRST_CROWDING / ball_volume(setup->dim, setup->radius),
                    square(FIRST_CONTRAST),
                    square(shift),
                    {0, 0},
                    {0, 0}};
}

Crowd crowd_of(const Priors *priors, const Setup *setup) {
    return priors->crowd.activity > 0
               ? priors->crowd
               : (Crowd){FIRST_ACTIVITY / ball_volume(setup->dim, setup->radius),
                         FIRST_SPACING * setup->radius};
}

void doubt_the_mean(Spectrum *noise, const Setup *setup) {
    noise->at[0] = setup->model == MODEL_MTD ? FIELD_MEAN_DOUBT * noise->at[1]
                                             : fmax(noise->at[0], noise->at[1]);
}

void priors_update_noise(Priors *priors, const Setup *setup, const AlignedSums *sums) {
    double total = 0, weight = 0;
    for (int knot = 1; knot < KNOTS; knot++) {
        total += sums->residual.total.at[knot];
        weight += sums->residual.weight.at[knot];
    }
    if (!(total > 0))
        return;
    priors->noise = spectrum_mean(&sums->residual, LEAST_COEFFICIENTS);
    for (int knot = 0; knot < KNOTS; knot++)
        priors->noise.at[knot] = fmax(priors->noise.at[knot], NOISE_FLOOR * total / weight);
    /* Beyond the band that was measured, it has the colour that whitening found. */
    Spectrum colouring = setup_colouring(setup);
    int last = KNOTS - 1;
    while (!(sums->residual.weight.at[last] > 0))
        last--;
    for (int knot = last + 1; knot < KNOTS; knot++)
        priors->noise.at[knot] =
            priors->noise.at[last] * square(colouring.at[knot] / colouring.at[last]);
    doubt_the_mean(&priors->noise, setup);
}

void priors_update_poses(Priors *priors, const Setup *setup, const AlignedSums *sums) {
    double copies = 0, spread = 0, shift_squares = 0;
    if (setup->model == MODEL_MTD && sums->pixels > 0)
        priors->density = (sums->found + 1) / sums->pixels;
    const CrowdTally *crowd = &sums->crowd;
    if (crowd->weight > 0)
        priors->crowd = (Crowd){exp(crowd->log_activities / crowd->weight),
                                possible_spacing(setup, crowd->spacings / crowd->weight)};
    for (const ReferenceSums *own = sums->of; own < sums->of + (ptrdiff_t)HALVES * sums->classes;
         own++) {
        if (!(own->contrasts > 0))
            continue;
        copies += own->copies;
        spread += (own->contrast_squares + own->contrast_variances) /
                  square(own->contrasts / own->copies);
        shift_squares += own->shift_squares;
    }
    if (!(copies > 0))
        return;
    priors->contrast_variance =
        fmax(square(LEAST_CONTRAST),
             fmin(square(setup->model == MODEL_MTD ? MOST_CONTRAST_IN_FIELD : MOST_CONTRAST),
                  spread / copies - 1));
    priors->shift_variance = fmax(square(LEAST_SHIFT), shift_squares / (setup->dim * copies));
}

/* The copies in each direction, shared out over its images under the group. */
static void spread_over_group(const Symmetry *symmetry, const Directions *cells,
                              const double copies[DIRECTIONS], double even[DIRECTIONS]) {
    for (int i = 0; i < DIRECTIONS; i++) {
        double direction[3] = {cells->axis[0][i], cells->axis[1][i], cells->axis[2][i]}, image[3];
        for (int k = 0; k < symmetry->order && copies[i] > 0; k++) {
            rotation_apply(&symmetry->elements[k], direction, image);
            even[direction_of(image)] += copies[i] / symmetry->order;
        }
    }
}

/* EM would multiply the density by the copies that were seen over those that it expects. Both are
 * smoothed, by the kernel of von Mises and Fisher. Smoothing the density itself at every step would
 * undo what faint copies teach. */
void views_update(ViewDensity *density, const Symmetry *symmetry, const double copies[DIRECTIONS]) {
    Directions cells;
    directions_init(&cells);
    double areas[DIRECTIONS], expected[DIRECTIONS], all_areas = 0, total = 0, mass = 0;
    for (int i = 0; i < DIRECTIONS; i++) {
        all_areas += areas[i] = pow(fabsf(cells.axis[i / (FACE_CELLS * FACE_CELLS)][i]), 3);
        total += copies[i];
    }
    for (int i = 0; i < DIRECTIONS; i++)
        expected[i] = total * density->at[i] * areas[i] / all_areas;
    double evened[2][DIRECTIONS] = {0};
    spread_over_group(symmetry, &cells, copies, evened[0]);
    spread_over_group(symmetry, &cells, expected, evened[1]);
    const float near = (float)cos(3 * VIEW_SMOOTHING),
                sharpness = (float)(1 / square(VIEW_SMOOTHING));
    for (int i = 0; i < DIRECTIONS; i++) {
        double seen = VIEW_COPIES, due = VIEW_COPIES;
        for (int j = 0; j < DIRECTIONS; j++) {
            float cosine =
                fabsf(cells.axis[0][i] * cells.axis[0][j] + cells.axis[1][i] * cells.axis[1][j] +
                      cells.axis[2][i] * cells.axis[2][j]);
            if (cosine < near)
                continue;
            double kernel = expf(sharpness * (cosine - 1));
            seen += kernel * evened[0][j];
            due += kernel * evened[1][j];
        }
        density->at[i] = fmax(RAREST_VIEW, density->at[i] * seen / due);
        mass += density->at[i] * areas[i] / all_areas;
    }
    for (int i = 0; i < DIRECTIONS; i++)
        density->at[i] /= mass;
}
