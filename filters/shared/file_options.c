#include "filters/shared/file_options.h"

#include "common/cli/report.h"

Option raw_option(RasterOptions *options) {
    return (Option){"--raw", "SHAPE", "headerless float32 items, such as 64x64",
                    .text = &options->raw_shape};
}

Option bytes_option(RasterOptions *options) {
    static const char *const signs[] = {"auto", "signed", "unsigned", NULL};
    return (Option){"--bytes", "auto|signed|unsigned", "how to read MRC mode 0",
                    .choice = &options->byte_sign, .choices = signs};
}

Option array_option(RasterOptions *options) {
    return (Option){"--array", "NAME", "which array of a MATLAB or npz file",
                    .text = &options->array};
}

void warn_of_placeholder(const char *name) {
    warning(
        "%s gives a pixel size of exactly 1 angstrom, which programs write when they do not know "
        "it; give the true one with --pixel-size",
        name);
}

bool option_contradicts(double given, double listed) {
    return fabs(given - listed) > 1e-3 * fabs(listed);
}
