#include "formats/files/sheet.h"

#include "common/core/base/limits.h"
#include "formats/files/output.h"

#include <png.h>

enum { GAP = 2, PANELS_IN_ONE_ROW = 4 };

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

bool sheet_write(const Sheet *sheet, const char *path, int zoom) {
    int count = sheet->panel_count, cell[2] = {0, 0};
    if (count == 0)
        return FAIL("the stream holds nothing to export");
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < 2; axis++)
            cell[axis] = max_int(cell[axis], sheet->panels[i].size[axis] + GAP);
    int columns = sheet->has_volume            ? 3
                  : count <= PANELS_IN_ONE_ROW ? count
                                               : (int)ceil(sqrt(count));
    size_t width = ((size_t)columns * cell[0] - GAP) * zoom;
    size_t height = ((size_t)divide_up(count, columns) * cell[1] - GAP) * zoom;
    if ((double)width * (double)height > MAX_PATCH_PIXELS)
        return FAIL("a picture of %zu by %zu pixels is too large", width, height);
    Pool pool = {0};
    unsigned char *pixels = POOL_NEW(&pool, unsigned char, (width * height));
    for (int i = 0; i < count && pixels; i++) {
        const Grid *panel = &sheet->panels[i];
        size_t x = (size_t)(i % columns) * cell[0] + (cell[0] - GAP - panel->size[0]) / 2;
        size_t y = (size_t)(i / columns) * cell[1] + (cell[1] - GAP - panel->size[1]) / 2;
        draw_panel(panel, zoom, pixels + (y * width + x) * zoom, width);
    }
    bool ok = pixels && write_png(path, pixels, width, height);
    pool_free(&pool);
    return ok;
}

void sheet_free(Sheet *sheet) {
    pool_free(&sheet->pool);
    sheet->panel_count = 0;
    sheet->has_volume = false;
}
