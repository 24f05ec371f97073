#include "formats/files/mat.h"

#include "formats/files/parsers.h"

enum { VERSION = 124, BYTE_ORDER_MARK = 126, VERSION_5 = 0x100, VERSION_7_3 = 0x200 };

static bool may_hold_items(const MatArray *array) {
    return array->type.bits && array->rank >= 2 && array->rank <= MAT_MOST_SIDES;
}

void mat_offer(ArrayChoice *choice, const MatArray *array) {
    choice_offer(
        choice, array->name,
        may_hold_items(array) ? min_int64((int64_t)array->sides[0], (int64_t)array->sides[1]) : 0);
}

bool mat_describe(const MatArray *array, Raster *raster) {
    if (!may_hold_items(array))
        return FAIL("the array '%s' does not hold images or volumes of real numbers", array->name);
    const size_t *sides = array->sides;
    int rank = array->rank, order[MAT_MOST_SIDES] = {0, 1, 2, 3};
    raster->type = array->type;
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

bool mat_parse(Raster *raster) {
    unsigned char head[PEEK_SIZE];
    size_t got;
    if (!bytes_peek(&raster->bytes, 0, head, &got))
        return false;
    bool big_endian = head[BYTE_ORDER_MARK] == 'M';
    uint64_t version = read_unsigned(head + VERSION, 2, big_endian);
    if (version != VERSION_5 && version != VERSION_7_3)
        return FAIL("bad MATLAB file: its header is damaged or cut short");
    Output scratch = {0};
    bool ok = version == VERSION_5 ? mat5_extract(raster, big_endian, &scratch)
                                   : mat73_extract(raster, &scratch);
    if (!ok && scratch.file)
        fclose(scratch.file);
    return ok && bytes_adopt(&raster->bytes, &scratch, 0);
}
