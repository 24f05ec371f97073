#include "formats/reports/page.h"

#include "common/core/transfer/transform.h"

#include "common/core/base/text.h"
#include "formats/files/sheet.h"
#include "formats/reports/svg.h"

#include <string.h>

enum {
    PANEL = 360,
    MARGIN = 24,
    TOP = 96,
    LINE = 16,
    COLUMNS = 150,
    WIDTH = 3 * PANEL + 4 * MARGIN
};
/* In radii: the most of a field that is shown, across and in depth. */
enum { VIEW_SIDE = 26, VIEW_DEPTH = 3 };
/* More columns of classes leave no room for their shares. */
enum { LABELLED_COLUMNS = 6 };

#define HEADING "font-size=\"15\" font-weight=\"bold\""
#define SMALL "font-size=\"12\""
#define CENTRED SMALL " text-anchor=\"middle\""
#define CODE SMALL " font-family=\"monospace\" xml:space=\"preserve\""

static bool add_view(Page *page, const Setup *setup, const Patches *patch) {
    View *view = &page->views[page->view_count++];
    Box whole = box_of_size(patch->size), part = whole;
    for (int axis = 0; axis < 3 && setup->model == MODEL_MTD; axis++)
        part.size[axis] = min_int(part.size[axis],
                                  (int)(page->setup->radius * (axis < 2 ? VIEW_SIDE : VIEW_DEPTH)));
    *view = (View){patch->item,
                   part,
                   {2,
                    {part.size[0], part.size[1], 1},
                    POOL_NEW(&page->pool, float, (part.size[0] * part.size[1]))},
                   {{0}, 0}};
    if (!view->image.values)
        return false;
    FOR_EACH_POINT (pixel, part)
        view->image.values[pixel[1] * part.size[0] + pixel[0]] +=
            patch->values[box_index(&whole, pixel)];
    memcpy(view->box.lo, patch->corner, sizeof patch->corner);
    /* Unwhitened and smoothed, so that the eye has a chance. */
    Spectrum gain = setup_colouring(setup);
    for (int knot = 0; knot < KNOTS; knot++)
        gain.at[knot] *= exp(-square(0.35 * page->setup->radius * knot_frequency(knot)));
    return filter_grid(&view->image, &gain);
}

bool page_add_patches(Page *page, const Setup *setup, const Patches *patches) {
    for (int64_t i = 0;
         i < patches->span.count && page->view_count < (setup->model == MODEL_MTD ? 1 : MAX_VIEWS);
         i++) {
        Patches patch = patches_slice(patches, i, 1);
        if (!patch_is_blank(&patch) && !add_view(page, setup, &patch))
            return false;
    }
    return true;
}

bool page_add_copy(void *context, int64_t item, const Copy *copy) {
    Page *page = context;
    if (copy->class_index == JUNK)
        return true;
    int pixel[3];
    for (int axis = 0; axis < 3; axis++)
        pixel[axis] = (int)lround(fmax(-1, fmin(MAX_SIDE, copy->pose.centre[axis])));
    for (View *view = page->views; view < page->views + page->view_count; view++)
        if (view->item == item && box_holds(&view->box, pixel) && !copies_add(&view->copies, copy))
            return false;
    return true;
}

static Rectangle cell_of(int panel, int index, int columns) {
    double pitch = (PANEL + 4.0) / columns;
    int row = index / columns;
    return (Rectangle){MARGIN + panel * (PANEL + MARGIN) + index % columns * pitch,
                       TOP + row * pitch, pitch - 4, pitch - 4};
}

static bool draw_view(FILE *file, const Page *page, const View *view, Rectangle cell) {
    const Grid *image = &view->image;
    double count = (double)volume_of(image->size), mean = 0, squares = 0;
    for (size_t i = 0; i < volume_of(image->size); i++) {
        mean += image->values[i] / count;
        squares += square(image->values[i]) / count;
    }
    double range = 3 * sqrt(fmax(0, squares - square(mean))),
           scale = cell.width / max_int(image->size[0], image->size[1]);
    fprintf(file, "<svg x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\">\n", cell.x, cell.y,
            scale * image->size[0], scale * image->size[1]);
    if (!svg_image(file, (Rectangle){0, 0, scale * image->size[0], scale * image->size[1]}, image,
                   mean - range, mean + range))
        return false;
    for (const Copy *copy = view->copies.list.data;
         copy && copy < (const Copy *)view->copies.list.data + view->copies.count; copy++)
        fprintf(file,
                "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"none\" stroke=\"#ffb000\" "
                "opacity=\"%.2f\"/>\n",
                scale * (copy->pose.centre[0] - view->box.lo[0] + 0.5),
                scale * (copy->pose.centre[1] - view->box.lo[1] + 0.5), scale * page->setup->radius,
                0.3 + 0.7 * copy->probability);
    fputs("</svg>\n", file);
    return true;
}

static bool draw_result(FILE *file, const Grid *signal) {
    Sheet sheet = {0};
    bool ok = sheet_add(&sheet, signal);
    for (int index = 0; index < sheet.panel_count && ok; index++) {
        float low, high;
        grid_range(&sheet.panels[index], &low, &high);
        ok = svg_image(file, cell_of(1, index, signal->dim == 3 ? 3 : 1), &sheet.panels[index], low,
                       high);
    }
    if (signal->dim == 3)
        svg_text(file, cell_of(1, 6, 3).x, cell_of(1, 6, 3).y + LINE, SMALL,
                 "Above, slices across z, y and x; below, projections.");
    sheet_free(&sheet);
    return ok;
}

/* A volume is shown by its projection along z. */
static bool draw_classes(FILE *file, const Page *page) {
    int count = page->setup->classes, columns = (int)ceil(sqrt(count));
    bool ok = true;
    for (int index = 0; index < count && ok; index++) {
        Sheet sheet = {0};
        Rectangle cell = cell_of(1, index, columns);
        char label[64];
        ok = sheet_add(&sheet, &page->averages[index].signal);
        const Grid *panel = &sheet.panels[sheet.panel_count / 2];
        float low = 0, high = 0;
        if (ok)
            grid_range(panel, &low, &high);
        ok = ok && svg_image(file, cell, panel, low, high);
        snprintf(label, sizeof label, columns > LABELLED_COLUMNS ? "%d" : "%d: %.0f%%",
                 class_number(index), 100 * page->averages[index].share);
        svg_text(file, cell.x + 2, cell.y + LINE - 4, SMALL " fill=\"#ffb000\"", label);
        sheet_free(&sheet);
    }
    return ok;
}

static void draw_curves(FILE *file, const Page *page) {
    Rectangle plot = cell_of(2, 0, 1);
    plot = (Rectangle){plot.x + 40, plot.y, plot.width - 50, plot.height - 40};
    int side = page->averages->signal.size[0];
    double pixel_size = page->setup->pixel_size, lowest = -0.2, rise = plot.height / (1 - lowest);
    char label[64];
    fprintf(file,
            "<rect x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" fill=\"none\" stroke=\"#888\"/>\n",
            plot.x, plot.y, plot.width, plot.height);
    const double levels[] = {0, 0.143, 0.5, 1};
    for (int i = 0; i < 4; i++) {
        double y = plot.y + rise * (1 - levels[i]);
        fprintf(file, "<path d=\"M%g %g h%g\" stroke=\"#ccc\"/>\n", plot.x, y, plot.width);
        snprintf(label, sizeof label, "%g", levels[i]);
        svg_text(file, plot.x - 4, y + 4, SMALL " text-anchor=\"end\"", label);
    }
    for (int tenth = 1; tenth <= 5; tenth++) {
        snprintf(label, sizeof label, "%.3g", (pixel_size > 0 ? pixel_size : 1) * 10 / tenth);
        svg_text(file, plot.x + plot.width * tenth / 5, plot.y + plot.height + LINE, CENTRED,
                 label);
    }
    svg_text(file, plot.x + plot.width / 2, plot.y + plot.height + 2 * LINE + 2, CENTRED,
             pixel_size > 0 ? "resolution in \u00e5ngstr\u00f6ms" : "resolution in pixels");
    for (int index = 0; index < class_count(page->setup); index++) {
        fprintf(file, "<polyline fill=\"none\" stroke=\"#0060c0\" stroke-width=\"%d\" points=\"",
                index ? 1 : 2);
        for (int shell = 0; shell <= side / 2; shell++)
            fprintf(file, "%.1f,%.1f ", plot.x + plot.width * 2 * shell / side,
                    plot.y + rise * (1 - fmax(lowest, page->averages[index].correlation[shell])));
        fputs("\"/>\n", file);
    }
}

/* Gives the height after them. With no file it only measures. */
static int draw_lines(FILE *file, int y, const char *heading, const char *text) {
    if (!text || !*text)
        return y;
    y += 2 * LINE;
    if (file)
        svg_text(file, MARGIN, y, HEADING, heading);
    for (size_t length; *text; text += length + (text[length] == '\n')) {
        length = strcspn(text, "\n");
        bool is_warning = memmem(text, length, ": warning: ", strlen(": warning: "));
        for (size_t done = 0, part; done < length; done += part) {
            part = length - done > COLUMNS ? COLUMNS : length - done;
            while (part > COLUMNS / 2 && done + part < length && (text[done + part] & 0xc0) == 0x80)
                part--; /* not within a character */
            char line[COLUMNS + 1];
            snprintf(line, sizeof line, "%.*s", (int)part, text + done);
            y += LINE;
            if (file)
                svg_text(file, MARGIN, y + 4, is_warning ? CODE " fill=\"#c00000\"" : CODE, line);
        }
    }
    return y;
}

static int draw_text(FILE *file, const Page *page) {
    return draw_lines(file, draw_lines(file, TOP + PANEL, "Notes and warnings", page->messages),
                      "Commands", page->commands);
}

bool page_write(Page *page, const char *path) {
    Output output;
    if (!output_open(&output, path, OUTPUT_TEXT))
        return false;
    FILE *file = output.file;
    const Setup *setup = page->setup;
    fprintf(
        file,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" "
        "width=\"%d\" height=\"%d\" font-family=\"sans-serif\">\n<rect width=\"100%%\" "
        "height=\"100%%\" fill=\"white\"/>\n",
        WIDTH, draw_text(NULL, page) + MARGIN);
    char title[MESSAGE_SIZE] = "";
    double resolution = average_resolution(page->averages);
    if (setup->classes)
        text_append(title, sizeof title, "%d classes; the first has ", setup->classes);
    text_append(title, sizeof title, "%.0f copies, resolution %.3g pixels", page->averages->copies,
                resolution);
    if (setup->pixel_size > 0)
        text_append(title, sizeof title, " (%.3g \u00e5ngstr\u00f6ms)",
                    resolution * setup->pixel_size);
    svg_text(file, MARGIN, 40, "font-size=\"22\"", title);
    const char *headings[] = {"Smoothed data, with the copies marked", "Result",
                              setup->dim == 2 ? "FRC of the two halves" : "FSC of the two halves"};
    for (int panel = 0; panel < 3; panel++)
        svg_text(file, cell_of(panel, 0, 1).x, TOP - 10, HEADING, headings[panel]);
    bool ok =
        setup->classes ? draw_classes(file, page) : draw_result(file, &page->averages->signal);
    for (int index = 0; index < page->view_count && ok; index++)
        ok = draw_view(file, page, &page->views[index],
                       cell_of(0, index, page->view_count > 1 ? 3 : 1));
    draw_curves(file, page);
    draw_text(file, page);
    fputs("</svg>\n", file);
    return ok && output_close(&output);
}

void page_free(Page *page) {
    for (int index = 0; index < page->view_count; index++)
        buffer_free(&page->views[index].copies.list);
    pool_free(&page->pool);
}
