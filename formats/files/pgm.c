/* PGM: P5 is read where it lies, P2 is decoded from text. */
#include "common/core/base/limits.h"
#include "formats/files/parsers.h"

#include <ctype.h>

enum { MAX_GREY = 65535 };

typedef struct {
    Bytes *bytes;
    int64_t offset; /* of the next character */
    bool failed;
    unsigned char window[PEEK_SIZE];
    size_t used, filled;
} Scanner;

static int next_character(Scanner *scanner) {
    if (scanner->used == scanner->filled) {
        scanner->used = 0;
        scanner->failed =
            !bytes_peek(scanner->bytes, scanner->offset, scanner->window, &scanner->filled);
        if (scanner->failed || scanner->filled == 0) {
            scanner->filled = 0;
            return EOF;
        }
    }
    scanner->offset++;
    return scanner->window[scanner->used++];
}

/* A comment reads as the line end that closes it. */
static int next_outside_comment(Scanner *scanner) {
    int character = next_character(scanner);
    if (character == '#')
        while (character != '\n' && character != '\r' && character != EOF)
            character = next_character(scanner);
    return character;
}

static int next_non_blank(Scanner *scanner) {
    int character;
    do
        character = next_outside_comment(scanner);
    while (isspace(character));
    return character;
}

/* Also takes the one blank that ends the number. */
static bool read_number(Scanner *scanner, const char *what, int64_t lowest, int64_t highest,
                        int64_t *number) {
    int character = next_non_blank(scanner);
    if (character == EOF)
        return !scanner->failed && FAIL("the PGM file is cut short: it ends before a %s", what);
    for (*number = 0; isdigit(character) && *number <= highest;
         character = next_outside_comment(scanner))
        *number = 10 * *number + (character - '0');
    if (*number < lowest || *number > highest || (character != EOF && !isspace(character)))
        return FAIL("a PGM %s is not a number from %lld to %lld", what, (long long)lowest,
                    (long long)highest);
    return !scanner->failed;
}

static bool decode_text(Picture *picture) {
    Raster *raster = picture->raster;
    Scanner scanner = {.bytes = &raster->bytes, .offset = raster->start};
    if (!picture_add_page(picture, raster->extent[0], raster->extent[1]) ||
        !buffer_reserve(&raster->stored, (size_t)picture->width, sizeof(float)))
        return false;
    float *row = raster->stored.data;
    for (int64_t y = 0, grey; y < picture->height; y++) {
        for (int64_t x = 0; x < picture->width; x++) {
            if (!read_number(&scanner, "pixel", 0, MAX_GREY, &grey))
                return false;
            row[x] = (float)grey;
        }
        if (!picture_add_row(picture, FLOAT32_SAMPLES, 1, row))
            return false;
    }
    if (next_non_blank(&scanner) != EOF)
        return FAIL("the PGM file goes on after its last pixel");
    return !scanner.failed;
}

bool pgm_parse(Raster *raster, int64_t offset) {
    Scanner scanner = {.bytes = &raster->bytes, .offset = offset};
    next_character(&scanner);
    bool is_text = next_character(&scanner) == '2';
    int64_t white;
    if (!read_number(&scanner, "width", 1, MAX_SIDE, &raster->extent[0]) ||
        !read_number(&scanner, "height", 1, MAX_SIDE, &raster->extent[1]) ||
        !read_number(&scanner, "maximum", 1, MAX_GREY, &white))
        return false;
    raster->start = scanner.offset;
    if (is_text)
        return picture_decode(raster, decode_text);
    raster->rank = 2;
    raster->type = (SampleType){'u', white > 255 ? 16 : 8, true};
    return raster_set_strides(raster, STORED_IN_ORDER);
}
