/* MATLAB files of version 5 on. An array keeps the order of its indices, and its items lie along
 * the last. */
#include "common/core/base/limits.h"
#include "formats/files/choice.h"
#include "formats/files/parsers.h"

#include <matio.h>
#include <string.h>
#include <zlib.h>

enum { HEADER_BYTES = 128, BYTE_ORDER_MARK = 126, VERSION = 124, SLAB_VALUES = 1 << 22 };

/* matio has one handler for the whole process, and some of its errors show nowhere else. */
static bool library_failed;

static void on_message(int level, char *message) {
    if (level > MATIO_LOG_LEVEL_CRITICAL)
        return;
    if (!library_failed)
        failure_set("bad MATLAB file: %.300s", message);
    library_failed = true;
}

static bool unreadable(void) {
    return !library_failed && FAIL("bad MATLAB file: it cannot be read");
}

/* matio expects the flags and the sides of an array at these bytes, whatever their tags say. */
enum { FLAGS = 16, SIDES_TAG = 24 };

/* A part of an array: its type and bytes, and where its data and the next part start. A part of up
 * to four bytes shares eight with its tag. */
typedef struct {
    uint64_t type, bytes, data, next;
} Part;

static Part part_at(const unsigned char *head, uint64_t offset, bool big_endian) {
    if (offset + 8 > PEEK_SIZE)
        return (Part){.data = PEEK_SIZE, .next = PEEK_SIZE};
    uint64_t tag = read_unsigned(head + offset, 4, big_endian),
             bytes = read_unsigned(head + offset + 4, 4, big_endian);
    return tag >> 16 ? (Part){tag & 0xffff, tag >> 16, offset + 4, offset + 8}
                     : (Part){tag, bytes, offset + 8, offset + 8 + (bytes + 7) / 8 * 8};
}

/* matio allocates what a part claims, and reads as many values as the sides call for, whatever is
 * stored. */
static bool check_array(const unsigned char head[PEEK_SIZE], bool big_endian) {
    Part array = part_at(head, 0, big_endian), sides = part_at(head, SIDES_TAG, big_endian),
         name = part_at(head, sides.next, big_endian),
         values = part_at(head, name.next, big_endian);
    uint64_t class = read_unsigned(head + FLAGS, 4, big_endian) & 0xff;
    if (array.type != MAT_T_MATRIX || array.bytes == 0 || class == MAT_C_OPAQUE)
        return true;
    if (sides.bytes > PEEK_SIZE || name.bytes > PEEK_SIZE)
        return FAIL("bad MATLAB file: the sides or the name of an array are too long");
    if (class < MAT_C_DOUBLE || class > MAT_C_UINT64)
        return true;
    double bytes =
        values.type <= MAT_T_UINT64 ? (double)Mat_SizeOf((enum matio_types)values.type) : 0;
    for (uint64_t i = 0; i < sides.bytes && sides.data + i + 4 <= PEEK_SIZE; i += 4)
        bytes *= (double)read_unsigned(head + sides.data + i, 4, big_endian);
    return (bytes == (double)values.bytes && values.next <= 8 + (array.bytes + 7) / 8 * 8) ||
           FAIL("bad MATLAB file: an array does not hold the values that its sides call for");
}

/* matio makes up the values that a compressed array lacks, and stops before its checksum. */
static bool check_compressed(Bytes *bytes, int64_t offset, bool big_endian) {
    unsigned char packed[PEEK_SIZE], head[PEEK_SIZE] = {0}, rest[16 * PEEK_SIZE];
    z_stream stream = {.next_out = head, .avail_out = sizeof head};
    if (inflateInit(&stream) != Z_OK)
        return FAIL("out of memory");
    int status = Z_OK;
    bool ok = true;
    while (ok && status == Z_OK) {
        if (stream.avail_in == 0) {
            size_t got = 0;
            ok = bytes_peek(bytes, offset + (int64_t)stream.total_in, packed, &got);
            stream.next_in = packed;
            stream.avail_in = (uInt)got;
        }
        if (stream.avail_out == 0) {
            stream.next_out = rest;
            stream.avail_out = sizeof rest;
        }
        status = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    if (ok && (status != Z_STREAM_END || stream.total_out < 8 + part_at(head, 0, big_endian).bytes))
        return FAIL("bad MATLAB file: a compressed array is damaged");
    return ok && check_array(head, big_endian);
}

/* matio takes a cut file of version 5 for a shorter one. */
static bool check_variables(Bytes *bytes) {
    unsigned char head[PEEK_SIZE];
    size_t got;
    if (!bytes_peek(bytes, 0, head, &got))
        return false;
    bool big_endian = head[BYTE_ORDER_MARK] == 'M';
    if (read_unsigned(head + VERSION, 2, big_endian) != MAT_FT_MAT5)
        return true;
    int64_t end = HEADER_BYTES;
    while (end < bytes->size) {
        if (!bytes_peek(bytes, end, head, &got))
            return false;
        int64_t contents = end + 8;
        end = contents + (int64_t)read_unsigned(head + 4, 4, big_endian);
        if (end <= bytes->size && !(read_unsigned(head, 4, big_endian) == MAT_T_COMPRESSED
                                        ? check_compressed(bytes, contents, big_endian)
                                        : check_array(head, big_endian)))
            return false;
    }
    return end == bytes->size ||
           FAIL("the MATLAB file is cut short: expected %lld bytes, found %lld", (long long)end,
                (long long)bytes->size);
}

/* matio does not know a class whose name has no closing zero, as h5py stores it. HDF5 turns any
 * real numbers into doubles, and fails for anything else. */
static matvar_t *with_class(mat_t *file, matvar_t *variable) {
    if (variable && variable->class_type == MAT_C_EMPTY && Mat_GetVersion(file) == MAT_FT_MAT73) {
        variable->class_type = MAT_C_DOUBLE;
        variable->data_type = MAT_T_DOUBLE;
    }
    return variable;
}

/* Of no bits unless it holds real numbers. */
static SampleType type_of(const matvar_t *variable) {
    enum matio_classes class = variable->class_type;
    if (variable->isComplex || class < MAT_C_DOUBLE || class > MAT_C_UINT64 || variable->rank < 2 ||
        variable->rank > 4)
        return (SampleType){0};
    return (SampleType){"iuf"[class <= MAT_C_SINGLE ? 2 : (class - MAT_C_INT8) % 2],
                        8 * (int)Mat_SizeOfClass(class), false};
}

static bool describe(const matvar_t *variable, Raster *raster) {
    const size_t *sides = variable->dims;
    int rank = variable->rank, order[4] = {0, 1, 2, 3};
    if (!(raster->type = type_of(variable)).bits)
        return FAIL("the array '%s' does not hold images or volumes of real numbers",
                    variable->name);
    bool may_be_volume = rank == 3 && (raster->options.prefer_volume ||
                                       (sides[0] == sides[2] && sides[1] == sides[2]));
    int dim =
        rank == 4 || (rank == 3 && (raster->options.dim ? raster->options.dim == 3 : may_be_volume))
            ? 3
            : 2;
    raster->rank = rank;
    for (int place = 0; place < rank; place++) {
        order[place] = place < dim ? dim - 1 - place : place;
        raster->extent[order[place]] =
            (int64_t)(sides[place] < INT32_MAX ? sides[place] : INT32_MAX);
    }
    raster->start = 0;
    return raster_set_strides(raster, order);
}

/* Version 7.3 is read in slabs. Earlier ones are compressed in one piece, of under 2 GiB. */
static bool copy_values(mat_t *file, matvar_t *variable, Raster *raster, Output *scratch) {
    int last = variable->rank - 1, start[4] = {0}, stride[4] = {1, 1, 1, 1}, edge[4] = {0},
        length = (int)variable->dims[last];
    size_t slice = 1, bytes = (size_t)raster->type.bits / 8;
    for (int place = 0; place < last; place++)
        slice *= (size_t)(edge[place] = (int)variable->dims[place]);
    bool in_slabs = Mat_GetVersion(file) == MAT_FT_MAT73;
    int step = in_slabs ? (int)(SLAB_VALUES / slice + 1) : length;
    if ((double)slice * min_int(step, length) > INT32_MAX)
        return FAIL("the array '%s' is damaged or too large; save it with -v7.3", variable->name);
    for (; start[last] < length; start[last] += edge[last]) {
        edge[last] = min_int(step, length - start[last]);
        if (!buffer_reserve(&raster->stored, slice * edge[last], bytes))
            return false;
        /* matio 1.5 misplaces the slabs of an earlier array of four axes. */
        int error = in_slabs
                        ? Mat_VarReadData(file, variable, raster->stored.data, start, stride, edge)
                        : Mat_VarReadDataLinear(file, variable, raster->stored.data, 0, 1,
                                                (int)slice * length);
        if (error || library_failed)
            return unreadable();
        if (!output_write(scratch, raster->stored.data, slice * edge[last] * bytes))
            return false;
    }
    return true;
}

static bool extract(mat_t *file, Raster *raster, Output *scratch) {
    ArrayChoice choice = {.raster = raster};
    for (matvar_t *variable; (variable = with_class(file, Mat_VarReadNextInfo(file)));
         Mat_VarFree(variable))
        choice_offer(&choice, variable->name ? variable->name : "",
                     type_of(variable).bits
                         ? min_int64((int64_t)variable->dims[0], (int64_t)variable->dims[1])
                         : 0);
    if (library_failed || !choice_conclude(&choice))
        return false;
    matvar_t *variable = with_class(file, Mat_VarReadInfo(file, choice.chosen_name));
    bool ok = variable ? describe(variable, raster) && output_open_scratch(scratch) &&
                             copy_values(file, variable, raster, scratch)
                       : unreadable();
    Mat_VarFree(variable);
    return ok;
}

bool mat_parse(Raster *raster) {
    if (!check_variables(&raster->bytes))
        return false;
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", raster->bytes.input.descriptor);
    library_failed = false;
    Mat_LogInitFunc("", on_message);
    mat_t *file = Mat_Open(path, MAT_ACC_RDONLY);
    if (!file)
        return FAIL("the MATLAB file cannot be opened: it is damaged, or of version 7.3 and not a "
                    "plain file");
    Output scratch = {0};
    bool ok = extract(file, raster, &scratch);
    Mat_Close(file);
    if (!ok && scratch.file)
        fclose(scratch.file);
    return ok && bytes_adopt(&raster->bytes, &scratch, 0);
}
