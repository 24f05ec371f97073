/* The header of an NPY file: a Python dictionary of descr, fortran_order and shape. */
#include "formats/files/cryosparc.h"
#include "formats/files/parsers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_HEADER_BYTES = 1 << 20, MAX_RANK = 32, QUOTED_BYTES = 60 };

static const char *skip_blanks(const char *text) {
    while (isspace((unsigned char)*text))
        text++;
    return text;
}

const char *npy_value_of(const char *header, const char *key) {
    size_t length = strlen(key);
    for (const char *found = header; (found = strstr(found + 1, key));) {
        char quote = found[-1];
        if ((quote != '\'' && quote != '"') || found[length] != quote)
            continue;
        const char *colon = skip_blanks(found + length + 1);
        if (*colon == ':')
            return skip_blanks(colon + 1);
    }
    return NULL;
}

static bool parse_type(const char *descr, SampleType *type) {
    const char *next = descr + 1;
    if (*descr == '\'' || *descr == '"') {
        type->big_endian = *next == '>';
        next += *next && strchr("<>|=", *next);
        type->kind = (char)(*next == 'b' ? 'u' : *next);
        type->bits =
            *next && isdigit((unsigned char)next[1]) && next[2] == *descr ? 8 * (next[1] - '0') : 0;
        if (sample_type_is_known(*type))
            return true;
    }
    int length =
        min_int(QUOTED_BYTES, (int)strcspn(descr, *descr == '[' ? "]" : ",}") + (*descr == '['));
    return FAIL("the NPY type %.*s is not a real number, an integer or a bool", length, descr);
}

static bool parse_shape(const char *shape, Raster *raster) {
    int length = min_int(QUOTED_BYTES, (int)strcspn(shape, ")") + 1), rank = 0;
    int64_t sides[MAX_RANK];
    const char *next = *shape == '(' ? skip_blanks(shape + 1) : "";
    while (isdigit((unsigned char)*next) && rank < MAX_RANK) {
        char *end;
        sides[rank++] = strtoll(next, &end, 10);
        next = skip_blanks(end + (*end == 'L'));
        if (*next != ',')
            break;
        next = skip_blanks(next + 1);
    }
    if (*next != ')')
        return FAIL("the NPY shape %.*s is malformed", length, shape);
    if (rank < 2 || rank > 4)
        return FAIL("the NPY shape %.*s is not an image, a volume or a stack of either", length,
                    shape);
    for (int axis = 0; axis < rank; axis++)
        if ((raster->extent[axis] = sides[rank - 1 - axis]) == 0)
            return FAIL("the NPY shape %.*s has no elements", length, shape);
    raster->rank = rank;
    return true;
}

static bool parse_dictionary(const char *header, Raster *raster) {
    if (*skip_blanks(header) != '{')
        return FAIL("the NPY header is not a dictionary");
    const char *descr = npy_value_of(header, "descr"), *shape = npy_value_of(header, "shape");
    const char *fortran = npy_value_of(header, "fortran_order");
    if (!descr || !shape || !fortran)
        return FAIL("the NPY header lacks descr, fortran_order or shape");
    bool reversed = strncmp(fortran, "True", 4) == 0;
    if (!reversed && strncmp(fortran, "False", 5) != 0)
        return FAIL("fortran_order in the NPY header is neither True nor False");
    if ((raster->is_table = *descr == '[' && strstr(descr, "'uid'")))
        return true;
    if (!parse_type(descr, &raster->type) || !parse_shape(shape, raster))
        return false;
    int order[4];
    for (int place = 0; place < 4; place++)
        order[place] = reversed && place < raster->rank ? raster->rank - 1 - place : place;
    return raster_set_strides(raster, order);
}

bool npy_read_header(Bytes *bytes, int64_t offset, Buffer *header, int64_t *start) {
    unsigned char head[PEEK_SIZE];
    size_t got;
    if (!bytes_peek(bytes, offset, head, &got))
        return false;
    if (got < 12)
        return FAIL("the NPY header is cut short: expected at least 12 bytes, found %zu", got);
    if (head[6] < 1 || head[6] > 3 || head[7] != 0)
        return FAIL("NPY version %d.%d is not one of 1.0, 2.0 and 3.0", head[6], head[7]);
    int length_bytes = head[6] == 1 ? 2 : 4;
    size_t length = read_unsigned(head + 8, length_bytes, false);
    if (length > MAX_HEADER_BYTES)
        return FAIL("an NPY header of %zu bytes is beyond the limit of %d", length,
                    MAX_HEADER_BYTES);
    *start = offset + 8 + length_bytes + (int64_t)length;
    if (!buffer_reserve(header, length + 2, 1) ||
        !bytes_read(bytes, offset + 8 + length_bytes, header->data, length, &got))
        return false;
    memset((char *)header->data + got, 0, 2);
    return got == length ||
           FAIL("the NPY header is cut short: expected %zu bytes, found %zu", length, got);
}

/* A table is read from its start again, so a pipe of records is spooled first. */
bool npy_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
               size_t head_size) {
    bool has_records = memmem(head, head_size, "[('", 3) != NULL && offset == 0;
    return (!has_records || bytes_spool(&raster->bytes)) &&
           npy_read_header(&raster->bytes, offset, &raster->stored, &raster->start) &&
           parse_dictionary(raster->stored.data, raster) &&
           (!raster->is_table ||
            (has_records ? translate_cryosparc(&raster->bytes) : FAIL("a table follows an array")));
}
