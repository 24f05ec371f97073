#include "common/motion/movie.h"

#include <string.h>

enum { SUMMED_ROWS = 16 };

bool movie_rows(const Movie *movie, int frame, int first_row, int rows, float *restrict values) {
    size_t first = (size_t)first_row * movie->size[0], count = (size_t)rows * movie->size[0];
    if (movie->counts) {
        const uint8_t *restrict counts = movie->counts + frame * volume_of(movie->size) + first;
        for (size_t i = 0; i < count; i++)
            values[i] = counts[i];
    } else if (!movie->read(movie->context, frame, first_row, rows, values)) {
        return false;
    }
    if (!movie->gain)
        return true;
    const float *restrict gain = movie->gain + first, level = movie->level;
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] * gain[i] + (gain[i] == 0 ? level : 0);
    return true;
}

static bool sum_rows(const Movie *movie, int first_row, int rows, float *sum) {
    size_t count = (size_t)rows * movie->size[0];
    Buffer room = {0};
    bool ok = buffer_reserve(&room, count, sizeof(float));
    memset(sum, 0, count * sizeof *sum);
    for (int frame = 0; frame < movie->frames && ok; frame++) {
        const float *values = room.data;
        ok = movie_rows(movie, frame, first_row, rows, room.data);
        for (size_t i = 0; i < count && ok; i++)
            sum[i] += values[i];
    }
    buffer_free(&room);
    return ok;
}

bool movie_sum(const Movie *movie, int threads, float *sum) {
    TeamFailure failure = {0};
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int row = 0; row < movie->size[1]; row += SUMMED_ROWS)
        team_check(&failure, sum_rows(movie, row, min_int(SUMMED_ROWS, movie->size[1] - row),
                                      sum + (size_t)row * movie->size[0]));
    return team_succeeded(&failure);
}

/* The critical dose is that at 300 kV times 0.8 at 200 kV and 0.64 at 100, as in RELION. */
double signal_left(const Dose *dose, int frame, double frequency) {
    if (dose->per_frame == 0 || frequency == 0)
        return 1;
    double critical = (0.245 * pow(frequency / dose->pixel_size, -1.665) + 2.81) *
                      pow(0.8, (300 - fmin(300, dose->kilovolts)) / 100);
    return exp(-(dose->before + dose->per_frame * (frame + 1)) / (2 * critical));
}
