#include "filters/shared/operand.h"

#include "filters/shared/stage.h"
#include "formats/files/raster_reader.h"

#include <string.h>
#include <sys/stat.h>

bool holds_an_array(const char *path) {
    struct stat status;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    Input input;
    Frame frame = {0};
    bool foreign = input_open(&input, path) && frame_read(&input, &frame) == FRAME_FOREIGN;
    frame_free(&frame);
    input_close(&input);
    return foreign;
}

void operand_open(Operand *operand, const char *path) {
    *operand = (Operand){.path = path, .is_stream = !holds_an_array(path)};
    if (!operand->is_stream) {
        require(load_grid(path, (RasterOptions){0}, &operand->pool, &operand->estimate.signal,
                          &operand->setup.pixel_size));
        operand->setup.dim = operand->estimate.signal.dim;
        return;
    }
    require(reader_open(&operand->reader, &operand->path, 1, NULL));
    operand->setup = operand->reader.header.setup;
    if (operand->setup.classes)
        die("%s holds %d classes; select-classes takes one of them", operand->reader.input.name,
            operand->setup.classes);
    operand->has_moments_only = operand->reader.header.kind == KIND_MOMENTS;
    if (!operand->has_moments_only)
        require_kind(&operand->reader, KIND_SIGNAL);
}

bool operand_next(Operand *operand) {
    if (!operand->is_stream) {
        bool first = !operand->exhausted;
        operand->exhausted = true;
        return first;
    }
    if (has_item(read_estimate(&operand->reader, &operand->estimate))) {
        require(signal_to_input_units(&operand->setup, &operand->estimate.signal));
        return true;
    }
    if (!operand->estimate.signal.values && !operand->estimate.moments.values)
        die("%s holds no estimate", operand->reader.input.name);
    return false;
}

void operand_close(Operand *operand) {
    if (operand->is_stream)
        reader_close(&operand->reader);
    estimate_free(&operand->estimate);
    pool_free(&operand->pool);
}
