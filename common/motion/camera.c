#include "common/motion/camera.h"

#include "common/core/batches/noise.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* A reading is judged on about so many pixels. */
#define JUDGED_PIXELS 1e6
/* In robust deviations from the neighbours. A hot pixel passes the first, as in RELION. A bad line
 * passes the second, and also this share of the level. */
#define HOT_DEVIATIONS 6.0F
#define LINE_DEVIATIONS 8.0
#define LINE_SHARE 0.1
/* With so many counts on average, a pixel that has none is dead. */
#define SURE_COUNTS 16.0F
enum { SAMPLED_DIFFERENCES = 20000 };

/* A quarter turn makes the rows (123, 456) into (41, 52, 63). */
static float value_as_read(const Grid *gain, GainReading reading, const int size[3], int x, int y) {
    int width = size[0], height = size[1];
    y = reading.flips ? height - 1 - y : y;
    for (int turn = 0; turn < reading.turns; turn++) {
        int column = y, side = width;
        y = width - 1 - x;
        x = column;
        width = height;
        height = side;
    }
    return gain->values[(size_t)y * width + x];
}

/* Between 1 and -1, so that no hot or dead pixel decides. */
static double contrast_of(double first, double second) {
    return (first - second) / (fabs(first) + fabs(second) + 1e-30);
}

/* Neighbours along a diagonal differ by their gains, and hardly by the specimen. */
static void judge_reading(const Grid *gain, const Grid *sum, GainReading *reading) {
    int step = 1 + (int)((double)volume_of(sum->size) / JUDGED_PIXELS), width = sum->size[0];
    double product = 0, squares = 1e-300, own_squares = 0;
    for (int y = 0; y + 1 < sum->size[1]; y += 2 * step)
        for (int x = 0; x + 1 < width; x++) {
            const float *seen = sum->values + (size_t)y * width + x;
            float first = value_as_read(gain, *reading, sum->size, x, y),
                  second = value_as_read(gain, *reading, sum->size, x + 1, y + 1);
            double own = first > 0 && second > 0 ? contrast_of(first, second) : 0,
                   match = own * (seen[width + 1] - seen[0]);
            product += match;
            squares += match * match;
            own_squares += own * own * fabsf(seen[width + 1] + seen[0]);
        }
    reading->divides = product < 0;
    reading->significance = fabs(product) / sqrt(squares);
    reading->expected = own_squares / sqrt(squares);
}

bool find_gain_reading(const Grid *gain, const Grid *sum, GainReading *reading) {
    *reading = (GainReading){.significance = -1};
    for (int index = 0; index < 8; index++) {
        GainReading own = {index / 2, .flips = index % 2};
        if (gain->size[own.turns % 2] != sum->size[0] ||
            gain->size[1 - own.turns % 2] != sum->size[1])
            continue;
        judge_reading(gain, sum, &own);
        *reading = own.significance > reading->significance ? own : *reading;
    }
    return reading->significance >= 0 ||
           FAIL("its frames have %d by %d pixels, but the gain has %d by %d", sum->size[0],
                sum->size[1], gain->size[0], gain->size[1]);
}

void gain_as_read(const Grid *gain, GainReading reading, Grid *factors) {
    double total = 0;
    for (size_t i = 0, count = reading.divides ? volume_of(gain->size) : 0; i < count; i++)
        total += gain->values[i];
    float mean = (float)(total / (double)volume_of(gain->size)), *next = factors->values;
    for (int y = 0; y < factors->size[1]; y++)
        for (int x = 0; x < factors->size[0]; x++) {
            float value = value_as_read(gain, reading, factors->size, x, y);
            *next++ = !(value > 0) ? 0 : reading.divides ? mean / value : value;
        }
}

/* Sparse counts mostly differ by 0, which would make every electron stand out. */
static double robust_deviation(double *differences, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (differences[i] != 0)
            differences[kept++] = fabs(differences[i]);
    return kept ? DEVIATIONS_PER_MEDIAN * gsl_stats_median(differences, 1, kept) : 0;
}

/* `room` holds three times the lines. */
static void mark_lines(const Grid *sum, int axis, double *room, Grid *factors) {
    int count = sum->size[axis], width = sum->size[0];
    double *means = memset(room, 0, (size_t)count * sizeof *room), *gaps = room + count,
           *sizes = gaps + count, level = 0;
    for (int y = 0; y < sum->size[1]; y++)
        for (int x = 0; x < width; x++)
            means[axis ? y : x] += sum->values[(size_t)y * width + x];
    for (int line = 0; line < count; line++) {
        double near[7];
        for (int k = 0; k < 7; k++)
            near[k] = means[mirrored(line + k - 3, count)];
        gaps[line] = means[line] - gsl_stats_median(near, 1, 7);
        sizes[line] = (means[line] - means[line ? line - 1 : 1]) / M_SQRT2;
        level += fabs(means[line]) / count;
    }
    double least =
        fmax(LINE_DEVIATIONS * robust_deviation(sizes, (size_t)count), LINE_SHARE * level);
    for (int line = 0; line < count; line++)
        for (int along = fabs(gaps[line]) > least ? sum->size[1 - axis] : 0; along-- > 0;)
            factors->values[axis ? (size_t)line * width + along : (size_t)along * width + line] = 0;
}

static float second_lowest(float a, float b, float c, float d) {
    return fminf(fmaxf(fminf(a, b), fminf(c, d)), fminf(fmaxf(a, b), fmaxf(c, d)));
}

/* The neighbours lie two pixels off, so that a small cluster cannot hide itself. */
static void mark_pixels(const Grid *sum, float mean, float deviation, Grid *factors) {
    int width = sum->size[0], height = sum->size[1];
    for (int y = 0; y < height; y++) {
        const float *row = sum->values + (size_t)y * width,
                    *above = sum->values + (size_t)mirrored(y - 2, height) * width,
                    *below = sum->values + (size_t)mirrored(y + 2, height) * width;
        for (int x = 0; x < width; x++) {
            if (row[x] > mean + HOT_DEVIATIONS * deviation
                    ? row[x] > HOT_DEVIATIONS * deviation +
                                   second_lowest(above[x], below[x], row[mirrored(x - 2, width)],
                                                 row[mirrored(x + 2, width)])
                    : row[x] == 0 && mean > SURE_COUNTS && mean > sqrtf(SURE_COUNTS) * deviation)
                factors->values[(size_t)y * width + x] = 0;
        }
    }
}

static double mean_of_sound(const Grid *sum, const Grid *factors, int64_t *defects) {
    double total = 0;
    size_t count = volume_of(sum->size);
    *defects = 0;
    for (size_t i = 0; i < count; i++) {
        total += factors->values[i] != 0 ? sum->values[i] : 0;
        *defects += factors->values[i] == 0;
    }
    return total / fmax(1, (double)count - (double)*defects);
}

bool mark_defects(Grid *sum, Grid *factors, int64_t *count, double *mean) {
    Pool pool = {0};
    size_t pixels = volume_of(sum->size);
    double *room = POOL_NEW(&pool, double,
                            max_int(SAMPLED_DIFFERENCES, 3 * max_int(sum->size[0], sum->size[1])));
    if (!room)
        return false;
    for (size_t i = 0; i < SAMPLED_DIFFERENCES; i++) {
        size_t place = i * (pixels - 2) / SAMPLED_DIFFERENCES;
        room[i] = (sum->values[place + 2] - sum->values[place]) / M_SQRT2;
    }
    /* Few counts have a longer tail than a normal law. */
    double level = mean_of_sound(sum, factors, count),
           deviation = robust_deviation(room, SAMPLED_DIFFERENCES);
    deviation *= 1 + (level > 0 ? fmin(1, deviation / level) : 0);
    mark_pixels(sum, (float)level, (float)deviation, factors);
    for (size_t i = 0; i < pixels; i++)
        sum->values[i] = factors->values[i] == 0 ? (float)level : sum->values[i];
    for (int axis = 0; axis < 2; axis++)
        mark_lines(sum, axis, room, factors);
    *mean = mean_of_sound(sum, factors, count);
    pool_free(&pool);
    return true;
}
