/* MATLAB files of versions 5 to 7, after MathWorks' "MAT-File Format". matio is not used for these:
 * it allocates whatever a damaged length claims, makes up missing values, and ignores checksums. */
#include "formats/files/mat.h"

enum { HEADER_BYTES = 128, TAG_BYTES = 8, LONGEST_NAME = 127, CHUNK_BYTES = 1 << 14 };
enum { TYPE_MATRIX = 14, TYPE_COMPRESSED = 15 };
enum { CLASS_DOUBLE = 6, CLASS_UINT64 = 15, CLASS_OPAQUE = 17, FLAG_COMPLEX = 0x800 };

/* MATLAB stores values in the narrowest type that holds them, whatever their class. */
static const SampleType STORED_TYPES[TYPE_MATRIX] = {
    [1] = {.kind = 'i', .bits = 8},   [2] = {.kind = 'u', .bits = 8},
    [3] = {.kind = 'i', .bits = 16},  [4] = {.kind = 'u', .bits = 16},
    [5] = {.kind = 'i', .bits = 32},  [6] = {.kind = 'u', .bits = 32},
    [7] = {.kind = 'f', .bits = 32},  [9] = {.kind = 'f', .bits = 64},
    [12] = {.kind = 'i', .bits = 64}, [13] = {.kind = 'u', .bits = 64}};

/* A data element: its type and bytes, and where its data and the next element start. */
typedef struct {
    int64_t type, bytes, data, next;
} Element;

typedef struct {
    Bytes *file;
    bool big_endian, is_compressed;
    int64_t start, end;            /* in the file */
    unsigned char head[PEEK_SIZE]; /* the first bytes of the array, inflated */
    char name[LONGEST_NAME + 1];
    MatArray array;
    Element values;
} Variable;

static int64_t word_at(const Variable *variable, int64_t offset) {
    return offset + 4 > PEEK_SIZE
               ? 0
               : (int64_t)read_unsigned(variable->head + offset, 4, variable->big_endian);
}

/* An element of up to four bytes shares eight with its tag. */
static Element element_at(const Variable *variable, int64_t offset) {
    int64_t tag = word_at(variable, offset), bytes = word_at(variable, offset + 4);
    return tag >> 16 ? (Element){tag & 0xffff, tag >> 16, offset + 4, offset + TAG_BYTES}
                     : (Element){tag, bytes, offset + TAG_BYTES,
                                 offset + TAG_BYTES + (bytes + 7) / 8 * 8};
}

static bool damaged(void) {
    return FAIL("bad MATLAB file: an array is damaged");
}

/* Fills the stream's output, unless the variable ends first. */
static bool inflate_more(const Variable *variable, z_stream *stream, bool *ended) {
    unsigned char packed[CHUNK_BYTES];
    while (stream->avail_out > 0 && !*ended) {
        int64_t offset = variable->start + TAG_BYTES + (int64_t)stream->total_in;
        size_t got;
        if (!bytes_read(variable->file, offset, packed,
                        (size_t)min_int64(CHUNK_BYTES, variable->end - offset), &got))
            return false;
        stream->next_in = packed;
        stream->avail_in = (uInt)got;
        int status = inflate(stream, Z_NO_FLUSH);
        stream->next_in = NULL;
        if (status != Z_OK && status != Z_STREAM_END)
            return damaged();
        *ended = status == Z_STREAM_END;
    }
    return true;
}

static bool inflate_head(Variable *variable) {
    z_stream stream = {.next_out = variable->head, .avail_out = PEEK_SIZE};
    if (inflateInit(&stream) != Z_OK)
        return FAIL("out of memory");
    bool ended = false, ok = inflate_more(variable, &stream, &ended);
    inflateEnd(&stream);
    return ok;
}

static bool describe(Variable *variable) {
    Element matrix = element_at(variable, 0), flags = element_at(variable, TAG_BYTES);
    int64_t class = word_at(variable, flags.data) & 0xff;
    /* An object has no sides. */
    Element sides = class == CLASS_OPAQUE ? (Element){.next = flags.next}
                                          : element_at(variable, flags.next),
            name = element_at(variable, sides.next), values = element_at(variable, name.next);
    variable->array = (MatArray){.name = variable->name};
    variable->name[0] = '\0';
    if (matrix.type == TYPE_MATRIX && matrix.bytes == 0)
        return true;
    if (matrix.type != TYPE_MATRIX || flags.bytes != 8 || name.data + name.bytes > PEEK_SIZE)
        return damaged();
    snprintf(variable->name, sizeof variable->name, "%.*s", (int)name.bytes,
             variable->head + name.data);
    if (class < CLASS_DOUBLE || class > CLASS_UINT64 ||
        word_at(variable, flags.data) & FLAG_COMPLEX)
        return true;
    SampleType type = values.type < TYPE_MATRIX ? STORED_TYPES[values.type] : (SampleType){0};
    type.big_endian = variable->big_endian;
    variable->array.type = type;
    variable->array.rank = (int)sides.bytes / 4;
    variable->values = values;
    double count = 1;
    for (int64_t place = 0; place < variable->array.rank; place++) {
        int64_t side = word_at(variable, sides.data + 4 * place);
        count *= (double)side;
        if (place < MAT_MOST_SIDES)
            variable->array.sides[place] = (size_t)side;
    }
    int64_t stored = type.bits ? 8 * values.bytes / type.bits : 0;
    return (count == (double)stored && values.data + values.bytes <= matrix.next) ||
           FAIL("bad MATLAB file: an array does not hold the values that its sides call for");
}

/* Moves on to the variable that starts where this one ends. */
static bool read_next(Variable *variable) {
    size_t got;
    variable->start = variable->end;
    if (!bytes_peek(variable->file, variable->start, variable->head, &got))
        return false;
    variable->end += TAG_BYTES + word_at(variable, 4);
    if (variable->end > variable->file->size)
        return FAIL("the MATLAB file is cut short: expected %lld bytes, found %lld",
                    (long long)variable->end, (long long)variable->file->size);
    variable->is_compressed = word_at(variable, 0) == TYPE_COMPRESSED;
    return (!variable->is_compressed || inflate_head(variable)) && describe(variable);
}

/* Reads to the variable's end, where a compressed one has its checksum. */
static bool copy_values(const Variable *variable, z_stream *stream, Output *scratch) {
    unsigned char chunk[CHUNK_BYTES];
    int64_t done = 0, first = variable->values.data, last = first + variable->values.bytes;
    for (bool ended = false; !ended;) {
        size_t got = (size_t)min_int64(CHUNK_BYTES, variable->end - variable->start - done);
        if (variable->is_compressed) {
            stream->next_out = chunk;
            stream->avail_out = CHUNK_BYTES;
            bool ok = inflate_more(variable, stream, &ended);
            stream->next_out = NULL;
            if (!ok)
                return false;
            got = CHUNK_BYTES - stream->avail_out;
        } else {
            if (!bytes_read(variable->file, variable->start + done, chunk, got, &got))
                return false;
            ended = got < CHUNK_BYTES;
        }
        int64_t from = first > done ? first : done, to = min_int64(last, done + (int64_t)got);
        if (from < to && !output_write(scratch, chunk + (from - done), (size_t)(to - from)))
            return false;
        done += (int64_t)got;
    }
    return done >= last || damaged();
}

bool mat5_extract(Raster *raster, bool big_endian, Output *scratch) {
    ArrayChoice choice = {.raster = raster};
    Variable variable = {.file = &raster->bytes, .big_endian = big_endian, .end = HEADER_BYTES};
    while (variable.end < raster->bytes.size) {
        if (!read_next(&variable))
            return false;
        mat_offer(&choice, &variable.array);
    }
    if (!choice_conclude(&choice))
        return false;
    variable.end = HEADER_BYTES;
    for (int i = 0; i <= choice.chosen; i++)
        if (!read_next(&variable))
            return false;
    z_stream stream = {0};
    if (inflateInit(&stream) != Z_OK)
        return FAIL("out of memory");
    bool ok = mat_describe(&variable.array, raster) && output_open_scratch(scratch) &&
              copy_values(&variable, &stream, scratch);
    inflateEnd(&stream);
    return ok;
}
