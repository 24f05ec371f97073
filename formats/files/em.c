/* The EM format of the TOM toolbox: a machine code, a type and three sides, in 512 bytes. */
#include "common/core/base/limits.h"
#include "formats/files/parsers.h"

enum { MACHINE = 0, TYPE = 3, SIDES = 4, HEADER_BYTES = 512 };
/* All machines but these two are big-endian, and the floats of a VAX are not IEEE's. */
enum { VAX = 1, PC = 6 };
enum { COMPLEX = 8 };

static const SampleType TYPES[] = {[1] = {'i', 8, false},
                                   [2] = {'i', 16, false},
                                   [4] = {'i', 32, false},
                                   [5] = {'f', 32, false},
                                   [9] = {'f', 64, false}};

static int64_t side_of(const unsigned char *head, ptrdiff_t axis) {
    return (int64_t)read_unsigned(head + SIDES + 4 * axis, 4, head[MACHINE] != PC);
}

bool is_em(const unsigned char head[PEEK_SIZE]) {
    bool fits = head[MACHINE] <= PC && head[MACHINE] != VAX &&
                head[TYPE] < sizeof TYPES / sizeof *TYPES &&
                (TYPES[head[TYPE]].bits || head[TYPE] == COMPLEX);
    for (int axis = 0; axis < 3; axis++)
        fits = fits && side_of(head, axis) >= 1 && side_of(head, axis) <= MAX_SIDE;
    return fits;
}

bool em_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE]) {
    if (head[TYPE] == COMPLEX)
        return FAIL("the EM file holds complex numbers, not densities");
    raster->type = TYPES[head[TYPE]];
    raster->type.big_endian = head[MACHINE] != PC;
    raster->rank = 3;
    for (int axis = 0; axis < 3; axis++)
        raster->extent[axis] = side_of(head, axis);
    raster->hinted_dim = 3; /* but stacks are stored alike */
    raster->start = offset + HEADER_BYTES;
    return raster_set_strides(raster, STORED_IN_ORDER);
}
