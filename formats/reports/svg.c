#include "formats/reports/svg.h"

#include "common/core/base/text.h"

#include <png.h>
#include <string.h>

void svg_text(FILE *file, double x, double y, const char *style, const char *text) {
    char printable[4 * MESSAGE_SIZE];
    text_escape(text, printable, sizeof printable);
    fprintf(file, "<text x=\"%g\" y=\"%g\" %s>", x, y, style);
    for (const char *next = printable; *next; next++) {
        if (strncmp(next, "\xef\xbf\xbe", 3) == 0 || strncmp(next, "\xef\xbf\xbf", 3) == 0) {
            fputc('?', file); /* XML has no way to hold these two characters */
            next += 2;
        } else if (strchr("&<>", *next)) {
            fprintf(file, "&#%d;", *next);
        } else {
            fputc(*next, file);
        }
    }
    fputs("</text>\n", file);
}

static void write_base64(FILE *file, const unsigned char *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t i = 0; i < size; i += 3) {
        unsigned group = 0;
        for (size_t k = 0; k < 3; k++)
            group = group << 8 | (i + k < size ? bytes[i + k] : 0);
        for (size_t k = 0; k < 4; k++)
            fputc(i + k <= size ? digits[group >> (18 - 6 * k) & 63] : '=', file);
    }
}

bool svg_image(FILE *file, Rectangle place, const Grid *image, double low, double high) {
    png_image png = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)image->size[0],
                     .height = (png_uint_32)image->size[1],
                     .format = PNG_FORMAT_GRAY};
    size_t count = volume_of(image->size);
    png_alloc_size_t size = 2 * count + 4096;
    Pool pool = {0};
    unsigned char *grey = POOL_NEW(&pool, unsigned char, count),
                  *encoded = POOL_NEW(&pool, unsigned char, size);
    for (size_t i = 0; i < count && grey && high > low; i++)
        grey[i] =
            (unsigned char)lround(255 * fmax(0, fmin(1, (image->values[i] - low) / (high - low))));
    bool ok = !pool.failed && (png_image_write_to_memory(&png, encoded, &size, 0, grey, 0, NULL) ||
                               FAIL("cannot encode a picture: %s", png.message));
    if (ok) {
        fprintf(
            file,
            "<image x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" image-rendering=\"optimizeSpeed\" "
            "style=\"image-rendering:pixelated\" xlink:href=\"data:image/png;base64,",
            place.x, place.y, place.width, place.height);
        write_base64(file, encoded, size);
        fputs("\"/>\n", file);
    }
    pool_free(&pool);
    return ok;
}
