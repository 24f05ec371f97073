#include "filters/shared/half_maps.h"

#include "common/core/geometry/spline.h"
#include "common/core/measure/correlation.h"
#include "common/sharpen/independence.h"
#include "filters/shared/operand.h"
#include "formats/files/raster_reader.h"

#include <string.h>

static Grid load_cube(HalfMaps *maps, const char *path, double *pixel_size) {
    Grid grid;
    require(load_grid(path, (RasterOptions){.most_side = signal_side(MAX_RADIUS_3D)}, &maps->pool,
                      &grid, pixel_size));
    if (grid.size[1] != grid.size[0] || (grid.dim == 3 && grid.size[2] != grid.size[0]))
        die("%s is not a cube, or a square", path);
    if (maps->stored_side &&
        (grid.size[0] != maps->stored_side || grid.dim != maps->header.setup.dim))
        die("%s has %d axes of %d pixels, but the first half has %d of %d", path, grid.dim,
            grid.size[0], maps->header.setup.dim, maps->stored_side);
    return grid;
}

static void check_independence(const Grid halves[HALVES]) {
    HalfFaults faults;
    require(find_half_faults(halves, &faults));
    if (faults.shared_noise > 0)
        warning("the halves are not independent: they share the noise of their solvent, which "
                "correlates %.2f, so the resolution flatters. Check that neither is the whole map",
                faults.shared_noise);
    if (faults.are_masked)
        warning("the halves are masked already, which cannot be corrected for, so the resolution "
                "may flatter; give the unmasked halves");
}

/* An even box gets one more row of zeros, which keeps its centre. */
static void read_arrays(HalfMaps *maps, char *const *paths, double pixel_size) {
    Setup *setup = &maps->header.setup;
    double stated[HALVES];
    Grid first = load_cube(maps, paths[0], &stated[0]);
    int side = first.size[0] | 1, radius = side / 2 - SPLINE_MARGIN;
    if (radius < MIN_RADIUS)
        die("%s has a side of %d pixels, which is outside %d to %d", paths[0], first.size[0],
            signal_side(MIN_RADIUS) - 1, signal_side(MAX_RADIUS_3D));
    maps->stored_side = first.size[0];
    *setup = (Setup){.dim = first.dim,
                     .model = MODEL_SE,
                     .sigma = SIGMA_UNKNOWN,
                     .radius = radius,
                     .pixel_size = stated[0]};
    Grid second = load_cube(maps, paths[1], &stated[1]);
    if (pixel_size == 0 && !pixel_sizes_agree(stated[0], stated[1]))
        die("the halves have pixels of %g and %g angstroms; give --pixel-size", stated[0],
            stated[1]);
    if (memcmp(first.values, second.values, volume_of(first.size) * sizeof(float)) == 0)
        die("%s and %s hold the same values, so they are not two halves", paths[0], paths[1]);
    Average *average = maps->averages = POOL_NEW(&maps->pool, Average, 1);
    require(average);
    average->share = 1;
    Grid *halves = average->halves;
    require(grid_new_resized(&halves[0], &maps->pool, &first, side) &&
            grid_new_resized(&halves[1], &maps->pool, &second, side) &&
            grid_new_cube(&average->signal, &maps->pool, first.dim, side) &&
            fourier_correlation(&halves[0], &halves[1], radius + 1, NULL, average->correlation));
    check_independence(halves);
    note("files do not say whether their start was confirmed; any doubt of the run that made "
         "them still holds");
}

static void read_stream(HalfMaps *maps, const Command *command) {
    Reader *reader = &maps->reader;
    open_any_input(reader, command);
    maps->averages = read_result_with_halves(reader, &maps->pool);
    maps->header = reader->header;
    maps->stored_side = maps->averages->signal.size[0];
}

void half_maps_read(HalfMaps *maps, const Command *command, double pixel_size) {
    *maps = (HalfMaps){0};
    bool are_arrays = command->file_count > 0 && holds_an_array(command->files[0]);
    if (command->file_count > 1 + are_arrays || (are_arrays && command->file_count < HALVES))
        die_of_usage("give one result of average-aligned, or the files of its two halves");
    if (are_arrays)
        read_arrays(maps, command->files, pixel_size);
    else
        read_stream(maps, command);
    if (pixel_size > 0)
        maps->header.setup.pixel_size = pixel_size;
}

void half_maps_write_mask(const HalfMaps *maps, const Grid *mask, ArrayWriter *writer) {
    Pool pool = {0};
    Grid stored;
    require(grid_new_resized(&stored, &pool, mask, maps->stored_side) &&
            array_writer_add(writer, &stored));
    pool_free(&pool);
}

void half_maps_free(HalfMaps *maps) {
    if (maps->reader.streams)
        reader_close(&maps->reader);
    pool_free(&maps->pool);
}
