#include "common/likelihood/marginal/tables.h"

#include "common/likelihood/marginal/cut.h"
#include "common/likelihood/model/bounds.h"

#include <omp.h>

/* The highest band of the grid for images, projections, micrographs and volumes. Its cost grows as
 * the fourth or fifth power, and falls as the order of a group, which so widens the band by this
 * power. */
#define WIDEST_FOR_IMAGES 12.0
#define WIDEST_FOR_PROJECTIONS 12.0
#define WIDEST_FOR_MICROGRAPHS 9.0
#define WIDEST_FOR_VOLUMES 7.0
#define WIDENING_POWER 0.22
/* The least band of the grid, for 2-D and 3-D data. */
#define LEAST_BAND_2D 7.0
#define LEAST_BAND_3D 5.0
/* The shells beyond the grid are inserted at one drawn pose, which adds noise to them. An image has
 * so few poses that its result is summed on a grid this many times as wide. */
#define WIDER_FOR_IMAGES 1.5
/* The screen must see this share of a copy's energy on the grid, or this much. In a field it also
 * says where the copies are, and a map of faint ones melts if it sees less. */
#define SCREENED_SHARE 0.72
#define SCREENED_ENERGY 50.0
/* Its least band, for 2-D and 3-D data. */
enum { LEAST_SCREEN_2D = 4, LEAST_SCREEN_3D = 3 };
/* At this share of the grid's band, it costs about as much as the shifts that it keeps. In a field
 * it may go to about that share of the widest grid. */
#define WIDEST_SCREEN 0.6
/* The grid needs no higher band than one in which a rotation changes this much of a copy's energy.
 */
#define GRID_POSE_ENERGY 60.0
/* The last shells of a map are left out of a climb while they hold less energy than this. */
#define IDLE_ENERGY 0.05
/* A typical CTF, at 300 kV and a defocus of 1.5 micrometres: its phase at frequency 0, and the rise
 * of that with the square of the frequency in cycles an angstrom. */
#define TYPICAL_PHASE 0.1
#define TYPICAL_PHASE_RISE 930.0
/* The share of its energy that a random spectrum changes in size from one pose to another. */
#define CHANGED_SHARE (1 - M_PI / 4)
/* Pairs of rotations from which a map's energies are measured. */
enum { PAIRS = 8 };

int widest_grid(const Lattice *lattice) {
    double band = lattice->signal_dim == 2             ? WIDEST_FOR_IMAGES
                  : lattice->dim == 3                  ? WIDEST_FOR_VOLUMES
                  : lattice->setup->model == MODEL_MTD ? WIDEST_FOR_MICROGRAPHS
                                                       : WIDEST_FOR_PROJECTIONS;
    return min_int(min_int(MOST_BASIS_BAND, lattice->top_band),
                   (int)lround(band * pow(lattice->symmetry.order, WIDENING_POWER)));
}

/* On each shell: the power of a slice, and the part of it that differs between two poses. */
typedef struct {
    ByShell total, changed;
    ByShell handed; /* the imaginary part, which inversion through the centre negates */
} Powers;

/* With a basis, the two poses are as far apart as a pose is from the nearest of its grid. Without
 * one they are unrelated, and only sizes are compared, since a map that is off centre has phases
 * that turn. */
static void add_powers(const Lattice *lattice, const HalfCube *map, int band,
                       const DiscBasis *basis, double share, Powers *powers) {
    for (int pair = 0; pair < PAIRS; pair++) {
        Pose poses[2] = {{rotation_spread(lattice->signal_dim, 2 * pair, 2 * PAIRS + 1), {0}},
                         {rotation_spread(lattice->signal_dim,
                                          (2 * pair + 7 + pair) % (2 * PAIRS + 1), 2 * PAIRS + 1),
                          {0}}};
        if (lattice->signal_dim == 3)
            poses[1].rotation = draw_rotation((Draw){.item = pair});
        if (basis) {
            double turn[3] = {0};
            for (int axis = 0; axis < 3; axis++) {
                double offset = (pair >> axis & 1 ? 1 : -1) / sqrt(12);
                turn[axis] =
                    axis == 2 || lattice->signal_dim == 3 ? offset * basis->rotation_step : 0;
                poses[1].centre[axis] = axis < lattice->dim ? offset * basis->shift_step : 0;
            }
            Rotation small = rotation_from_vector(turn);
            poses[1].rotation = rotation_product(&small, &poses[0].rotation);
        }
        for (int first = 0; first < lattice->ends[band]; first += RUN) {
            float re[2][RUN], im[2][RUN];
            for (int k = 0; k < 2; k++)
                lattice->kernels->extract(map, &poses[k],
                                          frequencies_between(lattice, first, first + RUN),
                                          (Slice){re[k], im[k]});
            for (int i = 0; i < RUN && first + i < lattice->ends[band]; i++) {
                int shell = lattice->shell[first + i];
                double own = square(re[0][i]) + square(im[0][i]);
                powers->total.at[shell] += share / PAIRS * own;
                powers->handed.at[shell] += share / PAIRS * square(im[0][i]);
                powers->changed.at[shell] +=
                    share / PAIRS / 2 *
                    (basis ? square(re[0][i] - re[1][i]) + square(im[0][i] - im[1][i])
                           : square(sqrt(own) - sqrt(square(re[1][i]) + square(im[1][i]))));
            }
        }
    }
}

static Powers model_powers(const Model *model, int band, const DiscBasis *basis) {
    Powers powers = {0};
    for (int index = 0; index < model->classes; index++)
        if (model_has_class(model, index))
            add_powers(model->lattice, &model->maps[reference_of(index, 0)], band, basis,
                       model->shares[index], &powers);
    return powers;
}

static double typical_transfer_square(const Setup *setup, double frequency) {
    if (!setup->has_ctf)
        return wedge_is_set(setup->wedge) ? (setup->wedge.high - setup->wedge.low) / 180 : 1;
    double phase = TYPICAL_PHASE + TYPICAL_PHASE_RISE * square(frequency / setup->pixel_size);
    return square(sin(fmin(phase, 0.75 * M_PI)));
}

static ByShell energies_of(const Model *model, const ByShell *power) {
    const Lattice *lattice = model->lattice;
    ByShell energy = {0};
    for (int shell = 1; shell <= MAX_BAND; shell++) {
        double frequency = fmin(0.5, (double)shell / lattice->box);
        energy.at[shell] =
            energy.at[shell - 1] + lattice_factor(lattice) * power->at[shell] *
                                       typical_transfer_square(lattice->setup, frequency) /
                                       spectrum_at(&model->priors.noise, ring_of(frequency));
    }
    return energy;
}

double typical_energy(const Model *model, const HalfCube *map) {
    Powers powers = {0};
    add_powers(model->lattice, map, model->band, NULL, 1, &powers);
    return energies_of(model, &powers.total).at[MAX_BAND];
}

bool has_faint_copies(const Model *model) {
    for (int index = 0; index < model->classes; index++)
        if (model_has_class(model, index) &&
            typical_energy(model, &model->maps[reference_of(index, 0)]) < BRIGHT_ENERGY)
            return true;
    return false;
}

double uneven_energy(const Model *model, const HalfCube *map) {
    Powers powers = {0};
    add_powers(model->lattice, map, model->band, NULL, 1, &powers);
    return fmin(energies_of(model, &powers.total).at[MAX_BAND],
                energies_of(model, &powers.changed).at[MAX_BAND] / CHANGED_SHARE);
}

/* The squared whitening, blurred over a shell. A cut cannot hold the kernel of anything sharper, so
 * its z would not match its W. */
static void set_whitening(Tables *tables, const Lattice *lattice) {
    double logs[RINGS];
    for (int ring = 0; ring < RINGS; ring++)
        logs[ring] = 2 * log(fmax(1e-9, setup_whitening_at(lattice->setup, ring_frequency(ring))));
    for (int ring = 0; ring < RINGS; ring++) {
        double total = 0, weight = 0;
        for (int other = 0; other < RINGS; other++) {
            double gap = (ring_frequency(other) - ring_frequency(ring)) * lattice->box,
                   own = (other + 0.5) * exp(-gap * gap / 2);
            total += own * logs[other];
            weight += own;
        }
        tables->precision[ring] = (float)exp(total / weight);
    }
}

/* A patch is weighed by its whitening, and its cut by the rest. A patch is too small to tell the
 * frequencies of one shell apart, and so z and W have the same factor. */
static void set_precision(Tables *tables) {
    const Lattice *lattice = tables->model->lattice;
    const Spectrum *noise = &tables->model->priors.noise;
    bool is_field = lattice->setup->model == MODEL_MTD;
    for (int ring = 0; ring < RINGS && is_field; ring++)
        tables->precision[ring] = (float)(1 / spectrum_at(noise, ring));
    double factor = lattice_factor(lattice), size = -1, precision = 0;
    for (int i = 0, ring = 0; i < lattice->ends[MAX_BAND]; i++) {
        double own =
            square(lattice->axis[0][i]) + square(lattice->axis[1][i]) + square(lattice->axis[2][i]);
        /* The cell about frequency 0 stands for all up to half the next. A field has many of those.
         */
        if (own != size) {
            ring = ring_of(i || !is_field ? sqrt(own) : 0.35 / lattice->box);
            precision = 1 / spectrum_at(noise, ring);
        }
        size = own;
        tables->typical_weight[i] = (float)(factor * precision / (i ? 1 : 2));
        tables->cut_gain[i] = (float)precision / tables->precision[ring];
    }
}

static bool set_level(Tables *tables, Level *level, int band, const Powers *whole, Draw draw) {
    const Model *model = tables->model;
    const Lattice *lattice = model->lattice;
    if (!basis_set(&level->basis, lattice, band))
        return false;
    level->coarseness = model_powers(model, band, &level->basis).changed;
    for (int shell = 0; shell <= MAX_BAND; shell++)
        level->beyond.at[shell] = shell > band ? whole->total.at[shell] / 2 : 0;
    double uniform[4];
    draw_uniform(draw, uniform);
    Rotation turn = lattice->signal_dim == 3
                        ? draw_rotation(draw)
                        : rotation_from_vector((double[]){0, 0, 2 * M_PI * uniform[0]});
    bool ok = true;
    for (int half = 0; half < (model->ties_halves ? 1 : HALVES) && ok; half++)
        ok = views_prepare(&level->views[half], &level->basis, model, half, &turn,
                           tables->typical_weight, tables->rooms, tables->threads);
    return ok;
}

static int grid_band(const Tables *tables) {
    const Lattice *lattice = tables->model->lattice;
    double widening = lattice->signal_dim == 2 && tables->sums_result ? WIDER_FOR_IMAGES : 1;
    int widest = min_int(tables->band, (int)(widening * widest_grid(lattice))),
        band = min_int(widest, (int)(lattice->dim == 2 ? LEAST_BAND_2D : LEAST_BAND_3D));
    while (band < widest && tables->pose_energy.at[band] < GRID_POSE_ENERGY)
        band++;
    return band;
}

/* A narrow screen merges a few copies that touch, so the fields of a result get the whole width. So
 * do classes of images, which more often fail to part under a narrow one. */
static int screen_band(const Tables *tables, int grid) {
    const Lattice *lattice = tables->model->lattice;
    bool is_field = lattice->setup->model == MODEL_MTD,
         is_wide = is_field ? tables->sums_result && !lattice->setup->is_projected
                            : lattice->signal_dim == 2 && tables->model->classes > 1;
    int widest = max_int(min_int(grid, LEAST_SCREEN_2D), (int)lround(WIDEST_SCREEN * grid)),
        band = is_wide ? widest
                       : min_int(widest, lattice->dim == 2 ? LEAST_SCREEN_2D : LEAST_SCREEN_3D);
    if (is_field)
        widest =
            max_int(widest, min_int(grid - 1, (int)lround(WIDEST_SCREEN * widest_grid(lattice))));
    while (band < widest && tables->energy.at[band] <
                                fmin(SCREENED_ENERGY, SCREENED_SHARE * tables->energy.at[grid]))
        band++;
    return band;
}

bool tables_set(Tables *tables, const Model *model, Draw draw, int threads) {
    const Lattice *lattice = model->lattice;
    if (!tables->rooms) {
        tables->threads = threads;
        set_whitening(tables, lattice);
        tables->typical_weight = POOL_NEW(&tables->pool, float, lattice->ends[MAX_BAND]);
        tables->cut_gain = POOL_NEW(&tables->pool, float, lattice->ends[MAX_BAND]);
        tables->rooms = POOL_NEW(&tables->pool, Runs, threads);
    }
    if (tables->pool.failed)
        return false;
    tables->model = model;
    set_precision(tables);
    Powers whole = model_powers(model, model->band, NULL);
    tables->energy = energies_of(model, &whole.total);
    tables->pose_energy = energies_of(model, &whole.changed);
    tables->handed_energy = energies_of(model, &whole.handed);
    tables->band = model->band;
    while (tables->band > 2 &&
           tables->energy.at[model->band] - tables->energy.at[tables->band - 1] < IDLE_ENERGY)
        tables->band--;
    int band = grid_band(tables), screened = screen_band(tables, band);
    tables->screen = band > screened ? &tables->coarse : &tables->search;
    return set_level(tables, &tables->search, band, &whole, draw) &&
           (tables->screen == &tables->search ||
            set_level(tables, &tables->coarse, screened, &whole, draw));
}

void tables_free(Tables *tables) {
    for (int half = 0; half < HALVES; half++) {
        views_release(&tables->search.views[half]);
        views_release(&tables->coarse.views[half]);
    }
    for (int i = 0; i < tables->threads && tables->rooms; i++)
        pool_free(&tables->rooms[i].pool);
    pool_free(&tables->search.basis.pool);
    pool_free(&tables->coarse.basis.pool);
    pool_free(&tables->pool);
}
