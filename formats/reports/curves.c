#include "formats/reports/curves.h"

#include "common/core/base/text.h"
#include "formats/files/output.h"

bool names_curves(const char *path) {
    return text_ends_with(path, ".xml") || text_ends_with(path, ".star") ||
           text_ends_with(path, ".csv");
}

static double frequency_of(const Curves *curves, int shell) {
    return shell / (curves->side * curves->pixel_size);
}

static void write_xml(FILE *file, const Curves *curves) {
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
          "<fsc title=\"Orbitpipe masked-corrected FSC\" xaxis=\"Resolution (A-1)\" "
          "yaxis=\"Correlation Coefficient\">\n",
          file);
    for (int shell = 0; shell <= curves->side / 2; shell++)
        fprintf(file, "  <coordinate>\n    <x>%.6f</x>\n    <y>%.6f</y>\n  </coordinate>\n",
                frequency_of(curves, shell), curves->masked[shell]);
    fputs("</fsc>\n", file);
}

/* As RELION does, it gives frequency 0 a period of 999. */
static void write_star(FILE *file, const Curves *curves) {
    fputs("data_fsc\n\nloop_\n_rlnSpectralIndex #1\n_rlnResolution #2\n_rlnAngstromResolution #3\n"
          "_rlnFourierShellCorrelationCorrected #4\n_rlnFourierShellCorrelationUnmaskedMaps #5\n",
          file);
    for (int shell = 0; shell <= curves->side / 2; shell++)
        fprintf(file, "%d %.6f %.4f %.6f %.6f\n", shell, frequency_of(curves, shell),
                shell ? 1 / frequency_of(curves, shell) : 999, curves->masked[shell],
                curves->in_ball[shell]);
}

static void write_csv(FILE *file, const Curves *curves) {
    fputs("frequency,masked,ball\n", file);
    for (int shell = 0; shell <= curves->side / 2; shell++)
        fprintf(file, "%.6f,%.6f,%.6f\n", frequency_of(curves, shell), curves->masked[shell],
                curves->in_ball[shell]);
}

bool write_curves(const char *path, const Curves *curves) {
    Output output;
    if (!output_open(&output, path, OUTPUT_TEXT))
        return false;
    (text_ends_with(path, ".xml")    ? write_xml
     : text_ends_with(path, ".star") ? write_star
                                     : write_csv)(output.file, curves);
    return output_close(&output);
}
