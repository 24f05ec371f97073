#include "formats/reports/motion_table.h"

#include "common/core/base/text.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

/* In electrons a square angstrom: where RELION's early motion ends. */
#define EARLY_DOSE 4.0
/* RELION's local motion is (1, x, x^2, y, y^2, xy) times (t, t^2, t^3). Ours is sampled on a grid
 * for it. */
enum { SPACE_TERMS = 6, TIME_TERMS = 3, LOCAL_TERMS = SPACE_TERMS * TIME_TERMS, SAMPLES_ALONG = 7 };

static void fit_local(const CorrectedMovie *corrected, int axis, double coefficients[LOCAL_TERMS]) {
    double normal[LOCAL_TERMS][LOCAL_TERMS] = {0}, frames = corrected->file->movie.frames;
    Box samples = {{0, 0, 1}, {SAMPLES_ALONG, SAMPLES_ALONG, corrected->file->movie.frames - 1}};
    FOR_EACH_POINT (sample, samples) {
        double x = (sample[0] + 0.5) / SAMPLES_ALONG - 0.5,
               y = (sample[1] + 0.5) / SAMPLES_ALONG - 0.5, shift[2],
               space[SPACE_TERMS] = {1, x, x * x, y, y * y, x * y}, terms[LOCAL_TERMS];
        motion_at(corrected->motion, sample[2], x, y, shift);
        for (int i = 0; i < LOCAL_TERMS; i++)
            terms[i] = space[i / TIME_TERMS] * pow(sample[2] / frames, 1 + i % TIME_TERMS);
        for (int row = 0; row < LOCAL_TERMS; row++) {
            coefficients[row] -=
                terms[row] * (shift[axis] - corrected->motion->at[sample[2]][axis][0]);
            for (int column = 0; column < LOCAL_TERMS; column++)
                normal[row][column] += terms[row] * terms[column] + (row == column ? 1e-12 : 0);
        }
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(*normal, LOCAL_TERMS, LOCAL_TERMS);
    gsl_vector_view vector = gsl_vector_view_array(coefficients, LOCAL_TERMS);
    gsl_set_error_handler_off();
    bool is_solved = gsl_linalg_cholesky_decomp1(&matrix.matrix) == 0 &&
                     gsl_linalg_cholesky_svx(&matrix.matrix, &vector.vector) == 0;
    for (int i = 0; i < LOCAL_TERMS; i++)
        coefficients[i] = is_solved ? coefficients[i] / pow(frames, 1 + i % TIME_TERMS) : 0;
}

static bool write_name(FILE *file, const char *label, const char *name) {
    const char *quote = star_quote_for(name);
    if (quote)
        fprintf(file, "_rln%s %s%s%s\n", label, quote, name, quote);
    return quote != NULL;
}

/* Its shifts are corrections, so they have the other sign. */
bool write_motion_table(const char *path, const CorrectedMovie *corrected) {
    const Movie *movie = &corrected->file->movie;
    const Dose *dose = &corrected->dose;
    Output output;
    if (!output_open(&output, path, OUTPUT_TEXT))
        return false;
    FILE *file = output.file;
    fprintf(file,
            "\n# version 30001\n\ndata_general\n\n_rlnImageSizeX %d\n_rlnImageSizeY "
            "%d\n_rlnImageSizeZ %d\n",
            movie->size[0], movie->size[1], movie->frames);
    if (!write_name(file, "MicrographMovieName", corrected->name) ||
        (corrected->gain && !write_name(file, "MicrographGainName", corrected->gain)))
        return false;
    fprintf(file,
            "_rlnMicrographBinning %d\n_rlnMicrographOriginalPixelSize "
            "%.7g\n_rlnMicrographDoseRate %g\n"
            "_rlnMicrographPreExposure %g\n_rlnVoltage %g\n_rlnMicrographStartFrame "
            "1\n_rlnMotionModelVersion 1\n",
            corrected->bin, dose->pixel_size, dose->per_frame, dose->before, dose->kilovolts);
    if (corrected->file->group)
        fprintf(file, "_rlnEERUpsampling 1\n_rlnEERGrouping %d\n", corrected->file->group);
    fputs("\n# version 30001\n\ndata_global_shift\n\nloop_\n_rlnMicrographFrameNumber #1\n"
          "_rlnMicrographShiftX #2\n_rlnMicrographShiftY #3\n",
          file);
    for (int frame = 0; frame < movie->frames; frame++)
        fprintf(file, "%d %.4f %.4f\n", frame + 1, 0 - corrected->motion->at[frame][0][0],
                0 - corrected->motion->at[frame][1][0]);
    fputs("\n# version 30001\n\ndata_local_motion_model\n\nloop_\n_rlnMotionModelCoeffsIdx #1\n"
          "_rlnMotionModelCoeff #2\n",
          file);
    for (int axis = 0; axis < 2; axis++) {
        double coefficients[LOCAL_TERMS] = {0};
        fit_local(corrected, axis, coefficients);
        for (int i = 0; i < LOCAL_TERMS; i++)
            fprintf(file, "%d %.6e\n", axis * LOCAL_TERMS + i, coefficients[i]);
    }
    return output_close(&output);
}

void motion_lengths(const CorrectedMovie *corrected, double lengths[2]) {
    const Dose *dose = &corrected->dose;
    const Motion *motion = corrected->motion;
    lengths[0] = lengths[1] = 0;
    for (int frame = 1; frame < corrected->file->movie.frames; frame++)
        lengths[dose->before + dose->per_frame * frame > EARLY_DOSE] +=
            dose->pixel_size * hypot(motion->at[frame][0][0] - motion->at[frame - 1][0][0],
                                     motion->at[frame][1][0] - motion->at[frame - 1][1][0]);
}

bool add_corrected(StarWriter *star, const CorrectedMovie *corrected, double kilovolts,
                   const char *micrograph, const char *motion_table) {
    double lengths[2];
    char optics[128];
    motion_lengths(corrected, lengths);
    snprintf(optics, sizeof optics, "MicrographOriginalPixelSize\n%.7g\n",
             corrected->dose.pixel_size);
    if (kilovolts > 0)
        text_append(optics, sizeof optics, "Voltage\n%g\n", kilovolts);
    star_put(&star->row, "MicrographName", "%s", micrograph);
    star_put(&star->row, "MicrographMetadata", "%s", motion_table);
    if (!star_put_optics(star,
                         &(StarOptics){.pixel_size = corrected->bin * corrected->dose.pixel_size,
                                       .columns = optics}))
        return false;
    star_put(&star->row, "AccumMotionTotal", "%.3f", lengths[0] + lengths[1]);
    star_put(&star->row, "AccumMotionEarly", "%.3f", lengths[0]);
    star_put(&star->row, "AccumMotionLate", "%.3f", lengths[1]);
    return star_end_row(star);
}
