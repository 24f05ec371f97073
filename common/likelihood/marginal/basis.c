#include "common/likelihood/marginal/basis.h"

#include <gsl/gsl_sf_bessel.h>
#include <stdlib.h>
#include <string.h>

/* The step of the rotations moves the rim by this many periods of the band, and that of the shifts
 * is this many periods. */
#define ROTATION_STEP 1.0
#define SHIFT_STEP 0.33
/* In periods of the band: how far past the radius the disc goes, for the blur of the band. */
#define DISC_MARGIN 0.25
/* In radii: a molecule has too little mass beyond this to need the orders that it would give. */
#define ORDER_REACH 0.8

typedef struct {
    int order, plane;
    bool is_odd; /* along z */
    double zero; /* of its Bessel function, at the disc's edge */
} Term;

/* A frequency with no negative component, and those of the lattice that mirror it. */
typedef struct {
    int at[3], count, indices[FOLDED_POINTS];
} Folded;

typedef struct {
    DiscBasis *basis;
    double disc; /* its radius, in pixels */
    Term *terms;
    Folded *folded;
    int term_count, folded_count;
} Builder;

double rotation_step_at(const Lattice *lattice, int band) {
    return ROTATION_STEP * lattice->box / (band * lattice->setup->radius);
}

static double term_shell(const Builder *builder, const Term *term) {
    return hypot(term->zero * builder->basis->lattice->box / (2 * M_PI * builder->disc),
                 term->plane);
}

/* By order. `terms` may be NULL, to count them. */
static void list_terms(Builder *builder, Term *terms) {
    Series *series = &builder->basis->series;
    const Lattice *lattice = builder->basis->lattice;
    double limit = fmin(builder->basis->band + 0.5, lattice->top_band - 0.5),
           orders = 1 + 2 * M_PI * limit / lattice->box *
                            (lattice->signal_dim == 2 ? builder->disc
                                                      : ORDER_REACH * lattice->setup->radius);
    series->order_count = min_int(MOST_ORDERS, 2 * (int)ceil(orders / 2));
    builder->term_count = 0;
    for (int order = 0; order < series->order_count; order++) {
        for (unsigned number = 1;; number++) {
            Term term = {order, .zero = gsl_sf_bessel_zero_Jnu(order, number)};
            if (term_shell(builder, &term) > limit)
                break;
            for (int wave = 1;
                 term_shell(builder, &term) <= limit && (wave == 1 || lattice->dim == 3);
                 wave++, term.plane = wave / 2, term.is_odd = wave % 2) {
                if (terms)
                    terms[builder->term_count] = term;
                builder->term_count++;
            }
        }
        series->first_term[order + 1] = builder->term_count;
    }
    while (series->order_count > 2 &&
           series->first_term[series->order_count - 2] == builder->term_count)
        series->order_count -= 2;
}

static int lattice_index(const Lattice *lattice, int axis, int i) {
    return (int)lroundf(lattice->axis[axis][i] * (float)lattice->box);
}

static int squared_size(const int k[3]) {
    return k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
}

/* It also numbers the sizes of the frequencies, as their nodes. */
static void fold_lattice(Builder *builder) {
    DiscBasis *basis = builder->basis;
    for (int i = 0, first = 0; i < basis->count; i++) {
        Folded own = {.count = 0}, *folded = builder->folded;
        for (int axis = 0; axis < 3; axis++)
            own.at[axis] = abs(lattice_index(basis->lattice, axis, i));
        if (i == 0 || squared_size(own.at) != squared_size(folded[first].at)) {
            first = builder->folded_count;
            basis->node_count++;
        }
        basis->node[i] = (uint16_t)(basis->node_count - 1);
        int place = first;
        while (place < builder->folded_count &&
               memcmp(folded[place].at, own.at, sizeof own.at) != 0)
            place++;
        if (place == builder->folded_count)
            folded[builder->folded_count++] = own;
        folded[place].indices[folded[place].count++] = i;
    }
}

/* The spectrum of a term's function of norm 1, but for its phase and its wave round the circle. */
static double radial_spectrum(const Builder *builder, const Term *term, const int k[3]) {
    const Lattice *lattice = builder->basis->lattice;
    double x = 2 * M_PI * builder->disc * hypot(k[0], k[1]) / lattice->box,
           gap = square(term->zero) - square(x),
           along_z = lattice->dim == 2 ? 1 : sqrt(lattice->box / (term->plane ? 2.0 : 1.0));
    if (fabs(gap) < 1e-6)
        gap = square(term->zero) - square(x += 1e-4);
    return along_z * 2 * builder->disc * sqrt((term->order ? 2 : 1) * M_PI) * term->zero *
           jn(term->order, x) / gap;
}

/* The functions that are odd or even along each axis as `parity` says, on one plane. */
typedef struct {
    int plane, parity[3];
} Kind;

static bool term_is_of(const Term *term, Kind kind) {
    int is_sine = kind.parity[1];
    return term->plane == kind.plane && term->is_odd == kind.parity[2] &&
           (term->order + is_sine) % 2 == kind.parity[0] && (term->order > 0 || !is_sine);
}

static bool point_is_of(const Folded *folded, Kind kind) {
    return folded->at[2] == kind.plane && (folded->at[0] || !kind.parity[0]) &&
           (folded->at[1] || !kind.parity[1]);
}

static void set_column(const DiscBasis *basis, const Folded *folded, Kind kind, int32_t *sources,
                       float *signs) {
    bool is_imaginary = (kind.parity[0] + kind.parity[1] + kind.parity[2]) % 2;
    for (int k = 0; k < folded->count; k++) {
        sources[k] = folded->indices[k] + is_imaginary * basis->count;
        signs[k] = 1;
        for (int axis = 0; axis < 3; axis++)
            signs[k] *=
                kind.parity[axis] && lattice_index(basis->lattice, axis, folded->indices[k]) < 0
                    ? -1
                    : 1;
    }
}

/* A function has the phase (-i)^m, and -i more if it is odd along z. The pair of such a term is
 * turned by a right angle, so that a half turn about x acts on it as a mirror does on the others.
 */
static double entry_of(const Builder *builder, const Term *term, Kind kind, const int k[3]) {
    double angle = term->order * atan2(k[1], k[0]);
    int quarter_turns = (term->order + term->is_odd) % 4;
    return (quarter_turns == 1 || quarter_turns == 2 ? -1 : 1) *
           (term->is_odd && kind.parity[1] ? -1 : 1) * radial_spectrum(builder, term, k) *
           (kind.parity[1] ? sin(angle) : cos(angle));
}

static size_t tiled_index(int row, int column, int columns) {
    return ((size_t)(row / TILE_ROWS) * columns + column) * TILE_ROWS + row % TILE_ROWS;
}

static bool add_block(const Builder *builder, Kind kind) {
    DiscBasis *basis = builder->basis;
    int rows = 0, columns = 0;
    for (int i = 0; i < builder->term_count; i++)
        rows += term_is_of(&builder->terms[i], kind);
    for (int i = 0; i < builder->folded_count; i++)
        columns += point_is_of(&builder->folded[i], kind);
    if (rows == 0)
        return true;
    int32_t *sources = POOL_NEW(&basis->pool, int32_t, (FOLDED_POINTS * columns)),
            *targets = POOL_NEW(&basis->pool, int32_t, rows);
    float *signs = POOL_NEW(&basis->pool, float, (FOLDED_POINTS * columns)),
          *matrix = POOL_NEW(&basis->pool, float, ((rows + TILE_ROWS) * columns)),
          *transpose = POOL_NEW(&basis->pool, float, (rows * (columns + TILE_ROWS)));
    if (basis->pool.failed)
        return false;
    basis->blocks[basis->block_count++] =
        (BasisBlock){rows, columns, sources, signs, targets, matrix, transpose};
    basis->work_runs = max_int(basis->work_runs, rows + columns + 2 * TILE_ROWS);
    int column = 0;
    for (const Folded *folded = builder->folded; folded < builder->folded + builder->folded_count;
         folded++) {
        if (!point_is_of(folded, kind))
            continue;
        set_column(basis, folded, kind, sources + (ptrdiff_t)FOLDED_POINTS * column,
                   signs + (ptrdiff_t)FOLDED_POINTS * column);
        for (int i = 0, row = 0; i < builder->term_count; i++) {
            const Term *term = &builder->terms[i];
            if (!term_is_of(term, kind))
                continue;
            double entry = entry_of(builder, term, kind, folded->at);
            int shell = (int)lround(term_shell(builder, term));
            basis->shell[targets[row] = 2 * i + (kind.parity[1] ^ term->is_odd)] = (int8_t)shell;
            basis->spread[shell][basis->lattice->shell[*folded->indices]] +=
                folded->count * square(entry);
            matrix[tiled_index(row, column, columns)] = transpose[tiled_index(column, row, rows)] =
                (float)entry;
            row++;
        }
        column++;
    }
    return true;
}

static bool add_blocks(const Builder *builder) {
    DiscBasis *basis = builder->basis;
    int kinds = basis->lattice->dim == 2 ? 4 : 8 * (basis->band + 1);
    basis->blocks = POOL_NEW(&basis->pool, BasisBlock, kinds);
    basis->shell = POOL_NEW(&basis->pool, int8_t, basis->coefficient_count);
    bool ok = !basis->pool.failed;
    if (ok)
        memset(basis->shell, -1, (size_t)basis->coefficient_count);
    for (int k = 0; k < kinds && ok; k++)
        ok = add_block(builder, (Kind){k / 8, {k % 2, k / 2 % 2, k / 4 % 2}});
    return ok;
}

static bool set_turns(DiscBasis *basis) {
    Series *series = &basis->series;
    series->turn_count = min_int(MOST_TURNS, 4 * (int)ceil(M_PI / 2 / basis->rotation_step));
    series->mirrors = basis->lattice->signal_dim - 1;
    float *waves = POOL_NEW(&basis->pool, float, (series->turn_count / 2 * series->order_count));
    series->waves = waves;
    for (int turn = 0; turn < series->turn_count / 4 && waves; turn++)
        for (int order = 0; order < series->order_count; order++) {
            double angle = 2 * M_PI * order * (turn + 0.5) / series->turn_count;
            *waves++ = (float)cos(angle);
            *waves++ = (float)sin(angle);
        }
    return waves != NULL;
}

static bool set_wedge(DiscBasis *basis) {
    const Lattice *lattice = basis->lattice;
    WedgeNormals normals = wedge_normals(lattice->setup->wedge);
    basis->series.energy_turns = true;
    basis->node_count = basis_poses(basis);
    float *measured = basis->measured =
        POOL_NEW(&basis->pool, float, (basis->node_count * basis->count));
    for (int pose = 0; pose < basis->node_count && measured; pose++) {
        Rotation identity = rotation_identity(), rotation = basis_rotation(basis, &identity, pose);
        for (int i = 0; i < basis->count; i++) {
            double k[3];
            rotation_apply(
                &rotation,
                (double[]){lattice->axis[0][i], lattice->axis[1][i], lattice->axis[2][i]}, k);
            *measured++ = measured_share(lattice, &normals, k);
        }
    }
    return measured != NULL;
}

bool basis_set(DiscBasis *basis, const Lattice *lattice, int band) {
    if (basis->band == band)
        return true;
    pool_free(&basis->pool);
    double period = (double)lattice->box / band;
    *basis = (DiscBasis){lattice, band, lattice->ends[band + LEAKED_SHELLS],
                         .rotation_step = rotation_step_at(lattice, band),
                         .shift_step = SHIFT_STEP * period};
    Builder builder = {
        basis, fmin(lattice->box / 2.0 - 1, lattice->setup->radius + fmax(1, DISC_MARGIN * period)),
        .term_count = 0};
    list_terms(&builder, NULL);
    builder.terms = POOL_NEW(&basis->pool, Term, builder.term_count);
    builder.folded = POOL_NEW(&basis->pool, Folded, basis->count);
    basis->node = POOL_NEW(&basis->pool, uint16_t, basis->count);
    if (basis->pool.failed)
        return false;
    list_terms(&builder, builder.terms);
    basis->coefficient_count = 2 * builder.term_count;
    fold_lattice(&builder);
    return add_blocks(&builder) && set_turns(basis) &&
           (!wedge_is_set(lattice->setup->wedge) || set_wedge(basis));
}

void basis_analyse(const DiscBasis *basis, const Run *spectra, int lanes, Run *terms, Run *work) {
    memset(terms, 0, 2 * (size_t)basis->series.first_term[1] * sizeof *terms);
    for (int i = 0; i < basis->block_count; i++)
        basis->lattice->kernels->multiply(&basis->blocks[i], spectra, lanes, terms, work);
}

void basis_synthesise(const DiscBasis *basis, const Run *terms, Run *spectra, Run *work) {
    memset(spectra, 0, 2 * (size_t)basis->count * sizeof *spectra);
    for (int i = 0; i < basis->block_count; i++)
        basis->lattice->kernels->multiply_back(&basis->blocks[i], terms, spectra, work);
}

Rotation basis_rotation(const DiscBasis *basis, const Rotation *view, int pose) {
    int count = basis->series.turn_count;
    double angle = 2 * M_PI * (pose % count + 0.5) / count, sign = pose < count ? 1 : -1,
           c = cos(angle), s = sin(angle);
    return rotation_product(&(Rotation){{{c, -sign * s, 0}, {s, sign * c, 0}, {0, 0, sign}}}, view);
}
