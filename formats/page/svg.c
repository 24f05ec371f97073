#include "formats/page/svg.h"

#include "common/core/base/text.h"
#include "common/pictures/scale_bar.h"

#include <png.h>
#include <stdarg.h>
#include <string.h>

enum { SHADES = 256, LONGEST_CHARACTER = 4 };
/* Their product leaves one of the shades for the page. */
enum { TINTS = 15, BRIGHTNESSES = 17 };

size_t whole_characters(const char *text, size_t length, size_t most) {
    if (length <= most)
        return length;
    size_t end = most;
    while (end + LONGEST_CHARACTER > most + 1 && end > 1 && (text[end] & 0xc0) == 0x80)
        end--;
    return end;
}

void svg_escape(FILE *file, const char *text, size_t length) {
    for (size_t part; length > 0; text += part, length -= part) {
        char piece[MESSAGE_SIZE], printable[4 * MESSAGE_SIZE + 8];
        part = whole_characters(text, length, sizeof piece - 1);
        snprintf(piece, sizeof piece, "%.*s", (int)part, text);
        text_escape(piece, printable, sizeof printable);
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
    }
}

void svg_text(FILE *file, double x, double y, const char *style, const char *format, ...) {
    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(file, "<text x=\"%g\" y=\"%g\" %s>", x, y, style);
    svg_escape(file, text, strlen(text));
    fputs("</text>\n", file);
}

Picture picture_of(const Grid *image) {
    float low, high;
    grid_range(image, &low, &high);
    return (Picture){*image, low, high, PALETTE_GREY};
}

float tinted_shade(double tint, double brightness) {
    double number = 1 + BRIGHTNESSES * round((TINTS - 1) * fmax(0, fmin(1, tint))) +
                    round((BRIGHTNESSES - 1) * brightness);
    return brightness > 0 ? (float)(number / (SHADES - 1)) : 0;
}

void svg_scale_bar(FILE *file, Rectangle place, double angstroms) {
    if (!(angstroms > 0))
        return;
    double length = scale_bar_length(angstroms / 2), x = place.x + 4,
           y = place.y + place.height - 8;
    fprintf(file, "<rect x=\"%g\" y=\"%g\" width=\"%g\" height=\"4\" fill=\"#e08000\"/>\n", x, y,
            place.width * length / angstroms);
    svg_text(file, x, y - 4, "font-size=\"12\" fill=\"#e08000\"", "%g \u00c5", length);
}

/* Each palette goes through three colours. */
static void fill_palette(Palette palette, unsigned char colours[SHADES][3]) {
    static const double STOPS[][3][3] = {
        [PALETTE_GREY] = {{0, 0, 0}, {127.5, 127.5, 127.5}, {255, 255, 255}},
        [PALETTE_HEAT] = {{255, 255, 255}, {100, 165, 215}, {8, 40, 100}},
        [PALETTE_CLAY] = {{8, 18, 34}, {96, 140, 182}, {232, 243, 252}},
        [PALETTE_TINTED] = {{60, 130, 255}, {255, 255, 235}, {255, 70, 50}}};
    for (int shade = 0; shade < SHADES; shade++) {
        bool is_tinted = palette == PALETTE_TINTED;
        int tint = (shade - 1) / BRIGHTNESSES;
        double place = is_tinted ? 2.0 * tint / (TINTS - 1) : 2.0 * shade / (SHADES - 1),
               light = is_tinted ? (double)wrap(shade - 1, BRIGHTNESSES) / (BRIGHTNESSES - 1) : 1;
        int stop = place >= 1;
        double share = place - stop;
        for (int k = 0; k < 3; k++)
            colours[shade][k] =
                (unsigned char)lround(light * ((1 - share) * STOPS[palette][stop][k] +
                                               share * STOPS[palette][stop + 1][k]));
    }
    if (palette >= PALETTE_CLAY)
        memset(colours[0], 255, 3);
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

bool svg_picture(FILE *file, Rectangle place, const Picture *picture) {
    const Grid *image = &picture->image;
    png_image png = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)image->size[0],
                     .height = (png_uint_32)image->size[1],
                     .format = PNG_FORMAT_RGB_COLORMAP,
                     .colormap_entries = SHADES};
    size_t count = volume_of(image->size);
    png_alloc_size_t size = 2 * count + 4096;
    Pool pool = {0};
    unsigned char *shades = POOL_NEW(&pool, unsigned char, count),
                  *encoded = POOL_NEW(&pool, unsigned char, size), colours[SHADES][3];
    double range = picture->high - picture->low;
    for (size_t i = 0; i < count && shades && range > 0; i++)
        shades[i] = (unsigned char)lround(
            (SHADES - 1) * fmax(0, fmin(1, (image->values[i] - picture->low) / range)));
    fill_palette(picture->palette, colours);
    bool ok =
        !pool.failed && (png_image_write_to_memory(&png, encoded, &size, 0, shades, 0, colours) ||
                         FAIL("cannot encode a picture: %s", png.message));
    if (ok) {
        fprintf(file,
                "<image x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" preserveAspectRatio=\"none\" "
                "xlink:href=\"data:image/png;base64,",
                place.x, place.y, place.width, place.height);
        write_base64(file, encoded, size);
        fputs("\"/>\n", file);
    }
    pool_free(&pool);
    return ok;
}
