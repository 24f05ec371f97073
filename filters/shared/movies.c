#include "filters/shared/movies.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"
#include "common/core/geometry/fourier.h"
#include "filters/shared/file_options.h"

#include <sys/stat.h>

/* In standard errors: a match of the gain that is no chance. */
#define CLEAR_MATCH 6.0
/* More defects than this share are no camera's. */
#define MOST_DEFECTS 0.05

bool movies_open(Movies *movies, const char *path) {
    MovieFile *file = &movies->file;
    if (!movie_open(file, path, (int)movies->group))
        return false;
    CorrectedMovie *corrected = &movies->corrected;
    *corrected =
        (CorrectedMovie){path, NULL, file, &movies->motion, movies->dose, (int)movies->bin};
    if (corrected->dose.pixel_size == 0 && file->pixel_size == 1 && !movies->most_frames)
        warn_of_placeholder(path);
    if (corrected->dose.pixel_size == 0)
        corrected->dose.pixel_size = file->pixel_size;
    if (file->movie.frames < movies->most_frames)
        return FAIL(
            "it has %d frames, but an earlier movie had %d, so it is short or still being written",
            file->movie.frames, movies->most_frames);
    return true;
}

static void tell_reading(const Movies *movies) {
    const GainReading *reading = &movies->reading;
    if (movies->is_gain_unfit)
        warning(
            "the gain %s does not match the frames however it is turned or flipped, so it is not "
            "applied; they may have been corrected already, or be another camera's",
            movies->gain_path);
    else if (reading->significance < CLEAR_MATCH)
        note("the frames have too few counts to show how the gain lies, so it is applied as it is");
    else
        note("the gain is turned by %d quarter turns, %s and %s, as by RELION's --gain_rot %d "
             "--gain_flip %d; it matches by %.0f standard errors",
             reading->turns, reading->flips ? "flipped in y" : "not flipped",
             reading->divides ? "divided by" : "multiplied", reading->turns, reading->flips,
             reading->significance);
}

/* The first movie settles how the gain is read. */
static bool set_factors(Movies *movies, const Grid *sum) {
    GainReading *reading = &movies->reading;
    if (movies->gain.values && !movies->has_reading) {
        if (!find_gain_reading(&movies->gain, sum, reading))
            return false;
        movies->has_reading = true;
        movies->is_gain_unfit = reading->significance < fmax(CLEAR_MATCH, reading->expected / 4) &&
                                reading->expected > 2 * CLEAR_MATCH;
        if (reading->significance < CLEAR_MATCH)
            *reading = (GainReading){movies->gain.size[0] != sum->size[0], .significance = 0};
        tell_reading(movies);
    }
    if (movies->gain.values && (movies->gain.size[reading->turns % 2] != sum->size[0] ||
                                movies->gain.size[1 - reading->turns % 2] != sum->size[1]))
        return FAIL("its frames have %d by %d pixels, unlike the gain", sum->size[0], sum->size[1]);
    for (size_t i = 0; i < volume_of(sum->size); i++)
        movies->factors.values[i] = 1;
    if (movies->gain.values && !movies->is_gain_unfit)
        gain_as_read(&movies->gain, *reading, &movies->factors);
    return !movies->defects_path || load_defects(movies->defects_path, &movies->factors);
}

static bool mend(Movies *movies) {
    Movie *movie = &movies->file.movie;
    Grid *sum = &movies->micrograph;
    size_t pixels = volume_of(sum->size);
    int64_t defects;
    double mean;
    if (!movie_sum(movie, movies->threads, sum->values) || !set_factors(movies, sum))
        return false;
    for (size_t i = 0; i < pixels; i++)
        sum->values[i] *= movies->factors.values[i];
    if (!mark_defects(sum, &movies->factors, &defects, &mean))
        return false;
    if ((double)defects > MOST_DEFECTS * (double)pixels)
        warning("%s: %.0f%% of its pixels are defects, and get the mean", movies->corrected.name,
                100.0 * (double)defects / (double)pixels);
    else if (!movies->most_frames && defects)
        note("%lld pixels of the first movie are hot, dead or marked, and get the mean",
             (long long)defects);
    movie->gain = movies->factors.values;
    movie->level = (float)(mean / movie->frames);
    return true;
}

static void tell_motion(const Movies *movies) {
    const CorrectedMovie *corrected = &movies->corrected;
    if (movies->motion.significance <= LEAST_LIKENESS)
        warning("%s: its frames show nothing in common but noise, so they are summed as they are",
                corrected->name);
    json_t *track = json_array();
    for (int i = 0; i < 2 * movies->file.movie.frames; i++)
        json_array_append_new(track, json_real(round(100 * corrected->dose.pixel_size *
                                                     movies->motion.at[i / 2][i % 2][0]) /
                                               100));
    event_send("motion",
               json_pack("{soso}", "name", event_string(corrected->name), "track", track));
}

static bool has_grown(const Bytes *bytes) {
    struct stat status;
    return !bytes->is_spooled && fstat(bytes->input.descriptor, &status) == 0 &&
           status.st_size != bytes->size;
}

bool movies_correct(Movies *movies) {
    MovieFile *file = &movies->file;
    const Dose *dose = &movies->corrected.dose;
    if (dose->pixel_size == 0)
        die_of_usage("%s does not give its pixel size; add --pixel-size", movies->corrected.name);
    if (file->group && !movies->has_told_of_groups)
        note(
            "every %d raw frames make one of %d, to which --dose applies; the last %d are left out",
            file->group, file->movie.frames, file->spare_frames);
    movies->has_told_of_groups = true;
    Grid *sum = &movies->micrograph;
    *sum = movies->factors = (Grid){2, {file->movie.size[0], file->movie.size[1], 1}, NULL};
    if (!(sum->values = POOL_NEW(&movies->movie_pool, float, volume_of(sum->size))) ||
        !(movies->factors.values = POOL_NEW(&movies->movie_pool, float, volume_of(sum->size))) ||
        !movie_load(file, movies->threads) || !mend(movies) ||
        !motion_fit(&file->movie, dose, movies->threads, &movies->motion) ||
        !sum_aligned(&file->movie, dose, &movies->motion, movies->threads, sum->values) ||
        (has_grown(&file->raster.bytes) && !FAIL("it is still being written")) ||
        (movies->bin > 1 && !fourier_bin(sum, (int)movies->bin, (int[3]){0}, sum->values)))
        return false;
    binned_size(2, file->movie.size, (int)movies->bin, sum->size);
    movies->most_frames = file->movie.frames;
    tell_motion(movies);
    return true;
}

void movies_close(Movies *movies) {
    movie_close(&movies->file);
    pool_free(&movies->movie_pool);
}
