#include "formats/page/plots.h"

#include "common/core/measure/correlation.h"

#include <stdlib.h>

#define LOWEST_CORRELATION (-0.2)
#define PLAIN_COLOUR "#0060c0"
#define MASKED_COLOUR "#d06000"
/* The room for the labels of the axes. */
enum { LEFT = 48, BELOW = 42, ABOVE = 10, RIGHT = 16 };
enum { SPREAD_PIXELS = 96, LEGEND_SHADES = 32 };

static double height_of(Rectangle plot, double correlation) {
    return plot.y + plot.height * (1 - fmax(LOWEST_CORRELATION, fmin(1, correlation))) /
                        (1 - LOWEST_CORRELATION);
}

static void draw_axes(FILE *file, Rectangle plot, double pixel_size) {
    const double levels[] = {0, HALVES_THRESHOLD, 0.5, 1};
    for (size_t i = 0; i < sizeof levels / sizeof *levels; i++) {
        double y = height_of(plot, levels[i]);
        fprintf(file, "<path d=\"M%g %g h%g\" stroke=\"%s/>\n", plot.x, y, plot.width,
                levels[i] == HALVES_THRESHOLD ? "#666\" stroke-dasharray=\"4\"" : "#ddd\"");
        svg_text(file, plot.x - 6, y + 4, SVG_LABEL " text-anchor=\"end\"", "%g", levels[i]);
    }
    double bottom = plot.y + plot.height;
    fprintf(file, "<path d=\"M%g %g V%g h%g\" fill=\"none\" stroke=\"#888\"/>\n", plot.x, plot.y,
            bottom, plot.width);
    for (int tenth = 1; tenth <= 5; tenth++) {
        double x = plot.x + plot.width * tenth / 5;
        fprintf(file, "<path d=\"M%g %g v4\" stroke=\"#888\"/>\n", x, bottom);
        svg_text(file, x, bottom + 18, SVG_CENTRED, "%.3g",
                 (pixel_size > 0 ? pixel_size : 1) * 10 / tenth);
    }
    svg_text(file, plot.x + plot.width / 2, bottom + 36, SVG_CENTRED, "resolution in %s",
             pixel_size > 0 ? "\u00e5ngstr\u00f6ms" : "pixels");
}

static void draw_curve(FILE *file, Rectangle plot, const Average *average, const char *colour,
                       double width) {
    int side = average->signal.size[0];
    fprintf(file, "<polyline fill=\"none\" stroke=\"%s\" stroke-width=\"%g\" points=\"", colour,
            width);
    for (int shell = 0; shell <= side / 2; shell++)
        fprintf(file, "%.1f,%.1f ", plot.x + plot.width * 2 * shell / side,
                height_of(plot, average->correlation[shell]));
    fputs("\"/>\n", file);
}

static Rectangle within_axes(Rectangle place) {
    return (Rectangle){place.x + LEFT, place.y + ABOVE, place.width - LEFT - RIGHT,
                       place.height - ABOVE - BELOW};
}

void plot_cones(FILE *file, Rectangle place, const ConeRange *range, int side) {
    Rectangle plot = within_axes(place);
    fputs("<polygon fill=\"" PLAIN_COLOUR "\" fill-opacity=\"0.15\" points=\"", file);
    for (int step = -(side / 2); step <= side / 2; step++)
        fprintf(file, "%.1f,%.1f ", plot.x + plot.width * 2 * abs(step) / side,
                height_of(plot, (step < 0 ? &range->best : &range->worst)->curve[abs(step)]));
    fputs("\"/>\n", file);
}

void plot_correlations(FILE *file, Rectangle place, const Setup *setup, const Average *averages,
                       int count, const Average *masked) {
    Rectangle plot = within_axes(place);
    draw_axes(file, plot, setup->pixel_size);
    if (masked) {
        draw_curve(file, plot, masked, MASKED_COLOUR, 2);
        double y = height_of(plot, LOWEST_CORRELATION / 2) + 4;
        svg_text(file, plot.x + 12, y, "font-size=\"13\" fill=\"" PLAIN_COLOUR "\"", "whole ball");
        svg_text(file, plot.x + 100, y, "font-size=\"13\" fill=\"" MASKED_COLOUR "\"",
                 "within the mask, corrected");
    }
    for (int index = 0; index < count; index++)
        if (!average_is_empty(&averages[index]))
            draw_curve(file, plot, &averages[index], PLAIN_COLOUR, index ? 0.6 : 2);
}

static bool draw_legend(FILE *file, Rectangle bar, double highest) {
    float shades[LEGEND_SHADES];
    for (int i = 0; i < LEGEND_SHADES; i++)
        shades[i] = (float)i;
    fprintf(file,
            "<rect x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" fill=\"none\" stroke=\"#888\"/>\n",
            bar.x, bar.y, bar.width, bar.height);
    svg_text(file, bar.x - 6, bar.y + bar.height, SVG_LABEL " text-anchor=\"end\"", "0");
    svg_text(file, bar.x + bar.width + 6, bar.y + bar.height, SVG_LABEL, "%.0f times even",
             highest);
    return svg_picture(
        file, bar,
        &(Picture){{2, {LEGEND_SHADES, 1, 1}, shades}, 0, LEGEND_SHADES - 1, PALETTE_HEAT});
}

bool plot_view_spread(FILE *file, Rectangle place, const ViewSpread *spread) {
    Pool pool = {0};
    Grid density;
    if (!grid_new_cube(&density, &pool, 2, SPREAD_PIXELS))
        return false;
    view_spread_draw(spread, &density);
    Picture picture = {density, 0, fmax(2, ceil(picture_of(&density).high)), PALETTE_HEAT};
    double radius = (place.height - ABOVE - BELOW) / 2, x = place.x + place.width / 2,
           y = place.y + ABOVE + radius;
    bool ok =
        svg_picture(file, (Rectangle){x - radius, y - radius, 2 * radius, 2 * radius}, &picture) &&
        draw_legend(file, (Rectangle){x - radius + 20, y + radius + 26, radius, 10}, picture.high);
    for (int degrees = 30; degrees <= 90; degrees += 30) {
        double ring = radius * sqrt(1 - cos(degrees * M_PI / 180));
        fprintf(file,
                "<ellipse cx=\"%g\" cy=\"%g\" rx=\"%g\" ry=\"%g\" fill=\"none\" stroke=\"#888\" "
                "stroke-width=\"%g\"/>\n",
                x, y, ring, ring, degrees == 90 ? 3 : 0.5);
    }
    svg_text(file, x + radius + 10, y + 4, SVG_CENTRED, "x");
    svg_text(file, x, y + radius + 15, SVG_CENTRED, "y");
    pool_free(&pool);
    return ok;
}
