#include "filters/shared/file_options.h"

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
