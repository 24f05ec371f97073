/* Fourier transforms of real grids, with one line of the grid in each vector lane. On grids of a
 * few dozen pixels a side this is several times faster than FFTW's estimated plans, and its
 * measured ones would round differently from run to run. */
#include "common/core/base/team.h"
#include "common/core/kernels/variant/vector.h"

#include <omp.h>

INLINE Complex plus(Complex a, Complex b) {
    return (Complex){a.re + b.re, a.im + b.im};
}

INLINE Complex minus(Complex a, Complex b) {
    return (Complex){a.re - b.re, a.im - b.im};
}

INLINE Complex times_minus_i(Complex a) {
    return (Complex){a.im, -a.re};
}

/* A short transform in place. Its roots of unity are `step` apart. An odd one pairs the terms j and
 * radix - j. */
INLINE void butterfly(int radix, const float complex *roots, ptrdiff_t step, Complex *a) {
    if (radix == 2) {
        Complex sum = plus(a[0], a[1]);
        a[1] = minus(a[0], a[1]);
        a[0] = sum;
        return;
    }
    if (radix == 4) {
        Complex even = plus(a[0], a[2]), odd = plus(a[1], a[3]), gap = minus(a[0], a[2]),
                turned = times_minus_i(minus(a[1], a[3]));
        a[0] = plus(even, odd);
        a[1] = plus(gap, turned);
        a[2] = minus(even, odd);
        a[3] = minus(gap, turned);
        return;
    }
    Complex sums[MAX_RADIX / 2 + 1], gaps[MAX_RADIX / 2 + 1], first = a[0];
    for (int j = 1; 2 * j < radix; j++) {
        sums[j] = plus(a[j], a[radix - j]);
        gaps[j] = times_minus_i(minus(a[j], a[radix - j]));
        a[0] = plus(a[0], sums[j]);
    }
    for (int k = 1; 2 * k < radix; k++) {
        Complex even = first, odd = {0};
        for (int j = 1, power = k; 2 * j < radix; j++, power += power + k < radix ? k : k - radix) {
            float cosine = crealf(roots[power * step]), sine = -cimagf(roots[power * step]);
            even = plus(even, (Complex){cosine * sums[j].re, cosine * sums[j].im});
            odd = plus(odd, (Complex){sine * gaps[j].re, sine * gaps[j].im});
        }
        a[k] = plus(even, odd);
        a[radix - k] = minus(even, odd);
    }
}

/* One pass of Stockham's algorithm, after passes whose radices multiply to `done`. */
INLINE void split(int radix, int length, ptrdiff_t done, const float complex *restrict roots,
                  const Complex *restrict from, Complex *restrict to) {
    ptrdiff_t step = length / radix;
    for (ptrdiff_t start = 0; start < step; start += done)
        for (ptrdiff_t i = 0; i < done; i++) {
            Complex a[MAX_RADIX];
            for (int k = 0; k < radix; k++)
                a[k] = from[start + i + k * step];
            butterfly(radix, roots, step, a);
            to[radix * start + i] = a[0];
            for (int k = 1; k < radix; k++) {
                float re = crealf(roots[k * start]), im = cimagf(roots[k * start]);
                to[radix * start + i + k * done] =
                    (Complex){re * a[k].re - im * a[k].im, re * a[k].im + im * a[k].re};
            }
        }
}

/* Transforms the first half of `work`, and gives the half that holds the result. Exchanging real
 * and imaginary parts before and after makes it the inverse. */
static Complex *transform_lines(int length, const float complex *roots, Complex *work) {
    Complex *from = work, *to = work + length + 2;
    for (int done = 1, radix; done < length; done *= radix) {
        int left = length / done;
        for (radix = left % 4 ? 2 : 4; left % radix;)
            radix++;
        /* A constant radix lets the compiler keep a butterfly in registers. */
        if (radix == 4)
            split(4, length, done, roots, from, to);
        else if (radix == 2)
            split(2, length, done, roots, from, to);
        else if (radix == 3)
            split(3, length, done, roots, from, to);
        else if (radix == 5)
            split(5, length, done, roots, from, to);
        else
            split(radix, length, done, roots, from, to);
        Complex *result = to;
        to = from;
        from = result;
    }
    return from;
}

INLINE Complex exchanged(Complex a, bool exchange) {
    return exchange ? (Complex){a.im, a.re} : a;
}

typedef struct {
    size_t first, end;
} Lines;

/* Along y or z: some of `count` lines side by side, whose values are `count` apart. */
INLINE void transform_across(int length, const float complex *roots, Complex *work, size_t count,
                             Lines lines, bool inverse, float complex *values) {
    for (size_t first = lines.first; first < lines.end; first += LANES) {
        /* The last lanes overlap those before them, whose values are then put back as they were. */
        size_t start = first + LANES > count ? count - LANES : first;
        Integers is_old = (Integers){LANE_NUMBERS} < (int)(first - start);
        for (int i = 0; i < length; i++) {
            const LooseVector *pair = (const LooseVector *)(values + i * count + start);
            work[i] = exchanged((Complex){__builtin_shufflevector(pair[0], pair[1], EVEN_LANES),
                                          __builtin_shufflevector(pair[0], pair[1], ODD_LANES)},
                                inverse);
        }
        const Complex *result = transform_lines(length, roots, work);
        for (int i = 0; i < length; i++) {
            LooseVector *pair = (LooseVector *)(values + i * count + start);
            Complex value = exchanged(result[i], inverse);
            if (start < first)
                value = (Complex){
                    choose_lanes(is_old, __builtin_shufflevector(pair[0], pair[1], EVEN_LANES),
                                 value.re),
                    choose_lanes(is_old, __builtin_shufflevector(pair[0], pair[1], ODD_LANES),
                                 value.im)};
            pair[0] = __builtin_shufflevector(value.re, value.im, LOW_HALVES);
            pair[1] = __builtin_shufflevector(value.re, value.im, HIGH_HALVES);
        }
    }
}

INLINE void transpose(Vector block[LANES]) {
    UNROLLED
    for (int round = 1; round < LANES; round *= 2) {
        Vector next[LANES];
        UNROLLED
        for (ptrdiff_t i = 0; i < LANES / 2; i++) {
            next[i] = __builtin_shufflevector(block[2 * i], block[2 * i + 1], EVEN_LANES);
            next[i + LANES / 2] =
                __builtin_shufflevector(block[2 * i], block[2 * i + 1], ODD_LANES);
        }
        UNROLLED
        for (int i = 0; i < LANES; i++)
            block[i] = next[i];
    }
}

/* Between LANES rows of floats and their columns, which are `step` vectors apart. */
INLINE void move_rows(float *rows, ptrdiff_t width, Vector *columns, ptrdiff_t step,
                      bool to_columns) {
    for (ptrdiff_t next = 0; next < width; next += LANES) {
        ptrdiff_t x = next + LANES > width ? width - LANES : next;
        Vector block[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++)
            block[i] =
                to_columns ? *(LooseVector *)(rows + i * width + x) : columns[(x + i) * step];
        transpose(block);
        UNROLLED
        for (int i = 0; i < LANES; i++)
            if (to_columns)
                columns[(x + i) * step] = block[i];
            else
                *(LooseVector *)(rows + i * width + x) = block[i];
    }
}

static void rows_to_columns(const float *rows, ptrdiff_t width, Vector *columns, ptrdiff_t step) {
    move_rows((float *)rows, width, columns, step, true);
}

static void columns_to_rows(Vector *columns, ptrdiff_t step, float *rows, ptrdiff_t width) {
    move_rows(rows, width, columns, step, false);
}

/* Two real rows go through as the real and imaginary parts of one, and their symmetries part them.
 */
static void rows_forward(const FourierPlan *plan, Complex *work, const float *values,
                         float complex *spectrum) {
    ptrdiff_t length = plan->size[0], kept = length / 2 + 1;
    for (int part = 0; part < 2; part++)
        rows_to_columns(values + length * LANES * part, length, (Vector *)work + part, 2);
    const Complex *both = transform_lines((int)length, plan->roots[0], work);
    Complex *parted = both == work ? work + length + 2 : work;
    for (ptrdiff_t k = 0; k < kept; k++) {
        Complex a = both[k], b = both[k ? length - k : 0];
        parted[k] = (Complex){(a.re + b.re) / 2, (a.im - b.im) / 2};
        parted[kept + k] = (Complex){(a.im + b.im) / 2, (b.re - a.re) / 2};
    }
    for (int part = 0; part < 2; part++)
        columns_to_rows((Vector *)(parted + kept * part), 1,
                        (float *)(spectrum + kept * LANES * part), 2 * kept);
}

static void rows_back(const FourierPlan *plan, Complex *work, const float complex *spectrum,
                      float *values) {
    ptrdiff_t length = plan->size[0], kept = length / 2 + 1;
    Complex *parted = work + length + 2;
    for (int part = 0; part < 2; part++)
        rows_to_columns((const float *)(spectrum + kept * LANES * part), 2 * kept,
                        (Vector *)(parted + kept * part), 1);
    for (ptrdiff_t k = 0; k < kept; k++) {
        Complex a = parted[k], b = parted[kept + k];
        if (k == 0 || 2 * k == length)
            a.im = b.im = (Vector){0};
        work[k] = (Complex){a.im + b.re, a.re - b.im};
        work[k ? length - k : 0] = (Complex){b.re - a.im, a.re + b.im};
    }
    Complex *both = transform_lines((int)length, plan->roots[0], work);
    for (int part = 0; part < 2; part++)
        columns_to_rows((Vector *)both + 1 - part, 2, values + length * LANES * part, length);
}

typedef struct {
    int index, count;
} Part;

/* A part has whole groups of lines. The last also has those left over, whose group overlaps its
 * neighbour. */
static Lines lines_of(Part part, size_t count, size_t group) {
    size_t groups = count / group;
    return (Lines){groups * part.index / part.count * group,
                   part.index + 1 < part.count ? groups * (part.index + 1) / part.count * group
                                               : count};
}

static void transform_rows(const FourierPlan *plan, Part part, Complex *work, float *values,
                           float complex *spectrum, bool inverse) {
    size_t length = (size_t)plan->size[0], count = (size_t)plan->size[1] * plan->size[2],
           group = 2 * (size_t)LANES;
    Lines rows = lines_of(part, count, group);
    for (size_t next = rows.first; next < rows.end; next += group) {
        size_t row = next + group > count ? count - group : next;
        if (inverse)
            rows_back(plan, work, spectrum + row * (length / 2 + 1), values + row * length);
        else
            rows_forward(plan, work, values + row * length, spectrum + row * (length / 2 + 1));
    }
}

/* A lone part may run within the team of some other loop, and must not wait for that. */
static void wait_for_parts(Part part) {
    if (part.count > 1) {
#pragma omp barrier
    }
}

static void transform_part(const FourierPlan *plan, Part part, float *values,
                           float complex *spectrum, bool inverse) {
    size_t kept = (size_t)plan->size[0] / 2 + 1, section = kept * plan->size[1];
    Complex *work = (Complex *)(plan->work + part.index * plan->work_floats);
    if (!inverse) {
        transform_rows(plan, part, work, values, spectrum, false);
        wait_for_parts(part);
    }
    Lines sections = lines_of(part, (size_t)plan->size[2], 1);
    for (size_t z = sections.first; z < sections.end; z++)
        transform_across(plan->size[1], plan->roots[1], work, kept, (Lines){0, kept}, inverse,
                         spectrum + z * section);
    wait_for_parts(part);
    if (plan->size[2] > 1)
        transform_across(plan->size[2], plan->roots[2], work, section,
                         lines_of(part, section, LANES), inverse, spectrum);
    if (inverse) {
        wait_for_parts(part);
        transform_rows(plan, part, work, values, spectrum, true);
    }
}

void VARIANT(fourier)(const FourierPlan *plan, float *values, float complex *spectrum,
                      bool inverse) {
    int threads = min_int(plan->threads, team_for(volume_of(plan->size)));
    if (threads == 1) {
        transform_part(plan, (Part){0, 1}, values, spectrum, inverse);
        return;
    }
#pragma omp parallel num_threads(threads)
    transform_part(plan, (Part){omp_get_thread_num(), omp_get_num_threads()}, values, spectrum,
                   inverse);
}
