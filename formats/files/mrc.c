#include "formats/files/mrc.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/parsers.h"

#include <string.h>

enum { IMOD_STAMP = 1146047817, IMOD_PACKED = 16, IMOD_ODD_WIDTH = 32 };

typedef struct {
    const unsigned char *bytes;
    bool big_endian;
    const char *name;
} MrcHeader;

static int32_t word(const MrcHeader *header, int offset, int index) {
    return (int32_t)read_unsigned(header->bytes + offset + (ptrdiff_t)4 * index, 4,
                                  header->big_endian);
}

static double real(const MrcHeader *header, int offset, int index) {
    float value;
    samples_to_float((SampleType){'f', 32, header->big_endian}, header->bytes + offset,
                     (size_t)index, 1, &value);
    return value;
}

static SampleType type_of_mode(int32_t mode) {
    static const struct {
        int32_t mode;
        SampleType type;
    } modes[] = {{0, {'i', 8, false}},  {1, {'i', 16, false}},  {2, {'f', 32, false}},
                 {6, {'u', 16, false}}, {12, {'f', 16, false}}, {101, {'u', 4, false}}};
    for (size_t i = 0; i < sizeof modes / sizeof *modes; i++)
        if (modes[i].mode == mode)
            return modes[i].type;
    return (SampleType){0};
}

/* The bytes of data that the header describes in this byte order; infinite if it makes no sense. */
static double data_bytes(const MrcHeader *header) {
    int32_t mode = word(header, MRC_MODE, 0);
    double bytes = (mode == 3 || mode == 4 || mode == 16 ? 32 : type_of_mode(mode).bits) / 8.0;
    for (int axis = 0; axis < 3; axis++)
        bytes *= fmax(0, word(header, MRC_SIZE, axis));
    return bytes > 0 && bytes < MAX_COUNT ? bytes : INFINITY;
}

bool mrc_has_id(const unsigned char head[PEEK_SIZE]) {
    return memcmp(head + MRC_MAP_ID, "MAP", 3) == 0;
}

static bool choose_byte_order(MrcHeader *header) {
    const unsigned char *stamp = header->bytes + MRC_MACHINE_STAMP;
    bool says_big = stamp[0] == 0x11 && stamp[1] == 0x11;
    bool says_little = stamp[0] == 0x44 && (stamp[1] == 0x44 || stamp[1] == 0x41);
    bool has_id = mrc_has_id(header->bytes);
    /* Swapping a side's bytes makes it huge, so the order that gives less data is the right one. */
    double little = data_bytes(&(MrcHeader){.bytes = header->bytes});
    double big = data_bytes(&(MrcHeader){.bytes = header->bytes, .big_endian = true});
    header->big_endian = big == little ? says_big : big < little;
    bool stamped = has_id && (header->big_endian ? says_big : says_little);
    if (!stamped && isinf(big) && isinf(little))
        return FAIL("not a format that is known (import-obs(1) lists them), or a damaged MRC "
                    "header (mode %d); raw float32 needs --raw SHAPE",
                    word(header, MRC_MODE, 0));
    if (!stamped)
        warning("%s: the MRC %s; reading it as %s-endian", header->name,
                has_id ? "machine stamp is missing or wrong" : "header has no MAP id",
                header->big_endian ? "big" : "little");
    return true;
}

static int32_t imod_flags(const MrcHeader *header) {
    return word(header, MRC_IMOD_STAMP, 0) == IMOD_STAMP ? word(header, MRC_IMOD_FLAGS, 0) : 0;
}

static bool is_named_stack(const MrcHeader *header) {
    return text_ends_with(header->name, ".mrcs") || text_ends_with(header->name, ".mrcs.gz");
}

static bool bytes_are_signed(const MrcHeader *header, int wanted) {
    if (wanted != BYTES_AUTO)
        return wanted == BYTES_SIGNED;
    if (word(header, MRC_IMOD_STAMP, 0) == IMOD_STAMP)
        return word(header, MRC_IMOD_FLAGS, 0) & 1;
    double low = real(header, MRC_MIN, 0), high = real(header, MRC_MAX, 0);
    if (word(header, MRC_VERSION, 0) / 10 == 2014 ||
        !(low >= 0 && low <= high && high > 127 && high <= 255))
        return true;
    warning("%s: mode 0 with a range of %g to %g is read as unsigned; --bytes overrides that",
            header->name, low, high);
    return false;
}

static bool read_axes(const MrcHeader *header, Raster *raster) {
    int order[4] = {0, 1, 2, 3}, seen = 0;
    for (int place = 0; place < 3; place++) {
        int32_t axis = word(header, MRC_AXES, place);
        seen |= axis >= 1 && axis <= 3 ? 1 << (axis - 1) : 0;
    }
    if (seen != 7)
        warning("%s: the axis order %d,%d,%d is not a permutation; assuming 1,2,3", header->name,
                word(header, MRC_AXES, 0), word(header, MRC_AXES, 1), word(header, MRC_AXES, 2));
    for (int place = 0; place < 3; place++) {
        order[place] = seen == 7 ? word(header, MRC_AXES, place) - 1 : place;
        raster->extent[order[place]] = word(header, MRC_SIZE, place);
    }
    if (imod_flags(header) & IMOD_PACKED && word(header, MRC_MODE, 0) == 0) {
        raster->type = (SampleType){'u', 4, false};
        raster->extent[order[0]] =
            2 * raster->extent[order[0]] - !!(imod_flags(header) & IMOD_ODD_WIDTH);
    }
    raster->rank = 3;
    int32_t group = word(header, MRC_SPACE_GROUP, 0);
    raster->hinted_dim = group == 0 ? 2 : 3;
    /* Volumes are often mislabelled as stacks, but not under this name or with this sampling. */
    if (group == 0 && (!raster->options.prefer_volume &&
                       (is_named_stack(header) || word(header, MRC_SAMPLING, 2) == 1)))
        raster->stated_dim = 2;
    if (is_named_stack(header) && group < MRC_FIRST_STACK_GROUP)
        raster->hinted_dim = 2;
    if (group >= MRC_FIRST_STACK_GROUP && group <= MRC_LAST_STACK_GROUP) {
        int32_t sections = word(header, MRC_SIZE, 2), depth = word(header, MRC_SAMPLING, order[2]);
        if (depth < 1 || sections % depth)
            return FAIL("a stack of volumes has %d sections, which mz = %d does not divide",
                        sections, depth);
        raster->rank = depth > 1 ? 4 : 3;
        raster->extent[order[2]] = depth > 1 ? depth : sections;
        raster->extent[3] = sections / depth;
    }
    return raster_set_strides(raster, order);
}

static double read_pixel_size(const MrcHeader *header, const Raster *raster) {
    double sizes[3];
    for (int axis = 0; axis < 3; axis++) {
        double cell = real(header, MRC_CELL, axis), samples = word(header, MRC_SAMPLING, axis);
        sizes[axis] = cell > 0 && isfinite(cell) && samples > 0 ? cell / samples : 0;
    }
    bool is_volume = raster->options.dim
                         ? raster->options.dim == 3
                         : raster->extent[2] > 1 && word(header, MRC_SPACE_GROUP, 0) != 0;
    bool skewed = false, unequal = false;
    for (int axis = 0; axis < 3; axis++) {
        double angle = real(header, MRC_ANGLES, axis); /* the third is between x and y */
        skewed |= (is_volume || axis == 2) && angle != 0 && fabs(angle - 90) > 0.01;
        unequal |= (is_volume || axis < 2) && sizes[0] > 0 && sizes[axis] > 0 &&
                   fabs(sizes[axis] / sizes[0] - 1) > 1e-3;
    }
    if (skewed || unequal)
        warning("%s: the grid is not cubic (%s); it is read as if it were", header->name,
                skewed ? "the cell is skewed" : "the voxel sizes differ");
    return sizes[0];
}

/* As viewers do: by the origin or, if that is 0, by the number of the first pixel. */
static void read_origin(const MrcHeader *header, Raster *raster) {
    bool has_origin = false;
    for (int axis = 0; axis < 3; axis++) {
        double own = real(header, MRC_ORIGIN, axis);
        raster->origin[axis] = isfinite(own) && mrc_has_id(header->bytes) ? own : 0;
        has_origin |= raster->origin[axis] != 0;
    }
    for (int place = 0; place < 3 && !has_origin; place++) {
        int32_t axis = word(header, MRC_AXES, place);
        raster->origin[axis >= 1 && axis <= 3 ? axis - 1 : place] =
            word(header, MRC_START, place) * (raster->pixel_size > 0 ? raster->pixel_size : 1);
    }
}

bool mrc_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
               size_t head_size) {
    if (head_size < MRC_HEADER_BYTES)
        return FAIL(
            "not a format that is known, or an MRC header cut short: expected %d bytes, found %zu",
            MRC_HEADER_BYTES, head_size);
    MrcHeader header = {.bytes = head, .name = raster->bytes.input.name};
    if (!choose_byte_order(&header))
        return false;
    int32_t mode = word(&header, MRC_MODE, 0), extended = word(&header, MRC_EXTENDED_BYTES, 0);
    raster->type = type_of_mode(mode);
    raster->type.big_endian = header.big_endian;
    if (!raster->type.bits)
        return FAIL("MRC mode %d %s", mode,
                    mode == 3 || mode == 4 ? "holds complex numbers, not densities"
                    : mode == 16           ? "holds RGB colours, not densities"
                                           : "is unknown: the file is damaged or not MRC");
    if (mode == 0 && !bytes_are_signed(&header, raster->options.byte_sign))
        raster->type.kind = 'u';
    if (extended < 0)
        return FAIL("the extended header has a negative length (nsymbt %d)", extended);
    if (!read_axes(&header, raster))
        return false;
    raster->start = offset + MRC_HEADER_BYTES + extended;
    if (extended > 0 && raster->bytes.size == raster_end(raster) - extended) {
        warning("%s: the extended header of %d bytes is missing; reading the data from byte 1024",
                header.name, extended);
        raster->start -= extended;
    }
    raster->pixel_size = read_pixel_size(&header, raster);
    read_origin(&header, raster);
    return true;
}
