#include "formats/files/sheet.h"

#include "common/core/base/limits.h"
#include "common/pictures/scale_bar.h"
#include "formats/files/lettering.h"
#include "formats/files/output.h"

#include <png.h>
#include <stdarg.h>
#include <string.h>

enum { GAP = 2, PANELS_IN_ONE_ROW = 4 };
/* In pixels of the picture: a panel that is easy to see, and the most letters below it. */
enum { READABLE_PANEL = 170, CAPTION_LETTERS = 14 };

/* Sums the box `part` of the grid along an axis. */
static bool add_panel(Sheet *sheet, const Grid *grid, Box part, int along) {
    if (sheet->panel_count == MAX_PANELS)
        return FAIL("a picture holds at most %d panels", MAX_PANELS);
    int across = along == 0 ? 1 : 0, down = along == 2 ? 1 : 2;
    Grid panel = {2, {grid->size[across], grid->size[down], 1}, NULL};
    panel.values = POOL_NEW(&sheet->pool, float, volume_of(panel.size));
    if (!panel.values)
        return false;
    Box whole = box_of_size(grid->size);
    FOR_EACH_POINT (pixel, part)
        panel.values[(size_t)pixel[down] * panel.size[0] + pixel[across]] +=
            grid->values[box_index(&whole, pixel)];
    sheet->panels[sheet->panel_count++] = panel;
    return true;
}

bool sheet_add(Sheet *sheet, const Grid *grid) {
    sheet->has_volume |= grid->dim == 3;
    for (int view = 0; view < (grid->dim == 3 ? 6 : 1); view++) {
        Box part = box_of_size(grid->size);
        int along = 2 - view % 3;
        if (view < 3) {
            part.lo[along] = part.size[along] / 2;
            part.size[along] = 1;
        }
        if (!add_panel(sheet, grid, part, along))
            return false;
    }
    return true;
}

void sheet_caption(Sheet *sheet, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (sheet->panel_count < MAX_PANELS)
        vsnprintf(sheet->captions[sheet->panel_count], sizeof *sheet->captions, format, arguments);
    va_end(arguments);
    sheet->has_captions = true;
}

static void draw_panel(const Grid *panel, int zoom, unsigned char *corner, size_t pitch) {
    float low, high;
    grid_range(panel, &low, &high);
    double gain = high > low ? 255 / ((double)high - low) : 0;
    for (int y = 0; y < panel->size[1] * zoom; y++)
        for (int x = 0; x < panel->size[0] * zoom; x++) {
            double value = panel->values[(size_t)(y / zoom) * panel->size[0] + x / zoom];
            corner[y * pitch + x] = (unsigned char)lround(gain * (value - low));
        }
}

static bool write_png(const char *path, const unsigned char *pixels, size_t width, size_t height) {
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_GRAY};
    Output output;
    if (!output_open(&output, path, OUTPUT_BINARY))
        return false;
    if (!png_image_write_to_stdio(&image, output.file, 0, pixels, 0, NULL))
        return output_flush(&output) && FAIL("cannot write to %s: %s", output.name, image.message);
    return output_close(&output);
}

/* All but `cell` are in pixels of the picture. */
typedef struct {
    int cell[2]; /* with its gap */
    int zoom, columns, dot;
    size_t row_height, width, height, line;
} SheetLayout;

static SheetLayout lay_out(const Sheet *sheet, int zoom) {
    SheetLayout layout = {.cell = {GAP, GAP}};
    int count = sheet->panel_count, *cell = layout.cell;
    bool has_bar = sheet->pixel_size > 0;
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < 2; axis++)
            cell[axis] = max_int(cell[axis], sheet->panels[i].size[axis] + GAP);
    layout.zoom = zoom                             ? zoom
                  : has_bar || sheet->has_captions ? (int)divide_up(READABLE_PANEL, cell[0])
                                                   : 1;
    layout.columns = sheet->has_volume            ? 3
                     : count <= PANELS_IN_ONE_ROW ? count
                                                  : (int)ceil(sqrt(count));
    layout.dot = max_int(1, cell[0] * layout.zoom / (CAPTION_LETTERS * LETTER_WIDTH));
    layout.line = (size_t)LETTER_HEIGHT * layout.dot;
    layout.row_height = (size_t)cell[1] * layout.zoom + (sheet->has_captions ? layout.line : 0);
    layout.width = ((size_t)layout.columns * cell[0] - GAP) * layout.zoom;
    layout.height = (size_t)divide_up(count, layout.columns) * layout.row_height -
                    (size_t)GAP * layout.zoom + (has_bar ? layout.line : 0);
    return layout;
}

static void draw_scale_bar(const Sheet *sheet, const SheetLayout *layout, unsigned char *line) {
    double angstroms = scale_bar_length(sheet->pixel_size * (layout->cell[0] - GAP));
    size_t length = (size_t)lround(angstroms / sheet->pixel_size * layout->zoom),
           dot = (size_t)layout->dot, text_start = length + LETTER_WIDTH * dot / 2;
    for (size_t y = 4 * dot; y < 7 * dot; y++)
        memset(line + y * layout->width, 255, length);
    char text[32];
    snprintf(text, sizeof text, "%g A", angstroms);
    if (text_start < layout->width)
        draw_letters(text, layout->dot, layout->width - text_start,
                     line + dot * layout->width + text_start, layout->width);
}

static void draw_cell(const Sheet *sheet, const SheetLayout *layout, int index,
                      unsigned char *pixels) {
    const Grid *panel = &sheet->panels[index];
    size_t zoom = (size_t)layout->zoom, pitch = layout->width,
           inner[2] = {layout->cell[0] - GAP, layout->cell[1] - GAP};
    unsigned char *corner = pixels +
                            (size_t)(index / layout->columns) * layout->row_height * pitch +
                            (size_t)(index % layout->columns) * layout->cell[0] * zoom;
    draw_panel(
        panel, layout->zoom,
        corner + ((inner[1] - panel->size[1]) / 2 * pitch + (inner[0] - panel->size[0]) / 2) * zoom,
        pitch);
    if (sheet->has_captions)
        draw_letters(sheet->captions[index], layout->dot, inner[0] * zoom,
                     corner + inner[1] * zoom * pitch, pitch);
}

bool sheet_write(const Sheet *sheet, const char *path, int zoom) {
    if (sheet->panel_count == 0)
        return FAIL("the stream holds nothing to export");
    SheetLayout layout = lay_out(sheet, zoom);
    size_t width = layout.width, height = layout.height;
    if ((double)width * (double)height > MAX_PATCH_PIXELS)
        return FAIL("a picture of %zu by %zu pixels is too large", width, height);
    Pool pool = {0};
    unsigned char *pixels = POOL_NEW(&pool, unsigned char, (width * height));
    for (int i = 0; i < sheet->panel_count && pixels; i++)
        draw_cell(sheet, &layout, i, pixels);
    if (pixels && sheet->pixel_size > 0)
        draw_scale_bar(sheet, &layout, pixels + (height - layout.line) * width);
    bool ok = pixels && write_png(path, pixels, width, height);
    pool_free(&pool);
    return ok;
}

void sheet_free(Sheet *sheet) {
    pool_free(&sheet->pool);
    sheet->panel_count = 0;
    sheet->has_volume = sheet->has_captions = false;
}
