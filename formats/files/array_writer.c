#include "formats/files/array_writer.h"

#include "common/core/base/text.h"
#include "formats/files/mrc.h"
#include "formats/files/samples.h"

#include <string.h>

enum { NPY_HEADER_BYTES = 128, MRC_MAX_WIDTH = 65535 };

static Output *body_of(ArrayWriter *writer) {
    return writer->scratch.file ? &writer->scratch : &writer->output;
}

static size_t header_size(const ArrayWriter *writer) {
    return writer->is_mrc ? MRC_HEADER_BYTES : NPY_HEADER_BYTES;
}

bool array_writer_open(ArrayWriter *writer, const char *path) {
    const unsigned char blank[MRC_HEADER_BYTES] = {0};
    return output_open(&writer->output, path, OUTPUT_BINARY) &&
           (writer->output.slot >= 0 || output_open_scratch(&writer->scratch)) &&
           output_write(body_of(writer), blank, header_size(writer));
}

bool array_writer_add(ArrayWriter *writer, const Grid *item) {
    if (writer->items++ == 0) {
        writer->shape = *item;
        writer->first = writer->low = writer->high = item->values[0];
    }
    if (memcmp(item->size, writer->shape.size, sizeof item->size) != 0)
        return FAIL("patch %lld differs in size from the first, so they make no stack",
                    (long long)writer->items - 1);
    if (writer->is_mrc &&
        (item->size[0] > MRC_MAX_WIDTH || writer->items * item->size[2] > INT32_MAX))
        return FAIL("the array is too large for an MRC file; use NPY");
    size_t count = volume_of(item->size);
    for (size_t i = 0; i < count && writer->is_mrc; i++) {
        writer->low = fminf(writer->low, item->values[i]);
        writer->high = fmaxf(writer->high, item->values[i]);
        writer->sum += item->values[i] - writer->first;
        writer->squares += square(item->values[i] - writer->first);
    }
    return output_write(body_of(writer), item->values, count * sizeof(float));
}

static void make_npy_header(const ArrayWriter *writer, unsigned char *header) {
    char text[NPY_HEADER_BYTES] = "{'descr': '<f4', 'fortran_order': False, 'shape': (";
    if (writer->is_stack)
        text_append(text, sizeof text, "%lld, ", (long long)writer->items);
    for (int axis = writer->shape.dim - 1; axis >= 0; axis--)
        text_append(text, sizeof text, axis ? "%d, " : "%d), }", writer->shape.size[axis]);
    const unsigned char start[] = {0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER_BYTES - 10, 0};
    memcpy(header, start, sizeof start);
    snprintf((char *)header + sizeof start, NPY_HEADER_BYTES, "%-117.117s\n", text);
}

static void put_real(unsigned char *field, double value) {
    memcpy(field, &(float){(float)value}, sizeof(float));
}

static void make_mrc_header(const ArrayWriter *writer, unsigned char *header) {
    const int *size = writer->shape.size;
    for (ptrdiff_t axis = 0; axis < 3; axis++) {
        write_unsigned(header + MRC_SIZE + 4 * axis, 4,
                       (uint64_t)(size[axis] * (axis == 2 ? writer->items : 1)));
        write_unsigned(header + MRC_SAMPLING + 4 * axis, 4, (uint64_t)size[axis]);
        put_real(header + MRC_CELL + 4 * axis,
                 size[axis] * (writer->pixel_size > 0 ? writer->pixel_size : 1));
        put_real(header + MRC_ORIGIN + 4 * axis, writer->origin[axis]);
        put_real(header + MRC_ANGLES + 4 * axis, 90);
        write_unsigned(header + MRC_AXES + 4 * axis, 4, (uint64_t)axis + 1);
    }
    double count = (double)volume_of(size) * (double)writer->items, mean = writer->sum / count;
    write_unsigned(header + MRC_MODE, 4, 2);
    put_real(header + MRC_MIN, writer->low);
    put_real(header + MRC_MAX, writer->high);
    put_real(header + MRC_MEAN, writer->first + mean);
    put_real(header + MRC_RMS, sqrt(fmax(0, writer->squares / count - mean * mean)));
    write_unsigned(header + MRC_SPACE_GROUP, 4,
                   writer->shape.dim == 2 ? 0
                   : writer->items > 1    ? MRC_FIRST_STACK_GROUP
                                          : 1);
    write_unsigned(header + MRC_VERSION, 4, 20140);
    const char id_and_stamp[] = {'M', 'A', 'P', ' ', 0x44, 0x44};
    memcpy(header + MRC_MAP_ID, id_and_stamp, sizeof id_and_stamp);
    write_unsigned(header + MRC_LABEL_COUNT, 4, 1);
    snprintf((char *)header + MRC_LABELS, 81, "%-80s", "Orbitpipe " ORBITPIPE_VERSION);
}

bool array_writer_close(ArrayWriter *writer) {
    if (writer->items == 0)
        return FAIL("the stream holds nothing to export");
    unsigned char header[MRC_HEADER_BYTES] = {0};
    (writer->is_mrc ? make_mrc_header : make_npy_header)(writer, header);
    return output_rewind(body_of(writer)) &&
           output_write(body_of(writer), header, header_size(writer)) &&
           (!writer->scratch.file || output_append_scratch(&writer->output, &writer->scratch)) &&
           output_close(&writer->output);
}
