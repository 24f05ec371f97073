#include "filters/shared/half_maps.h"

#include "common/core/geometry/spline.h"
#include "common/core/measure/correlation.h"
#include "common/data/framing.h"
#include "common/sharpen/independence.h"
#include "filters/shared/operand.h"
#include "formats/files/raster_reader.h"

#include <string.h>

static Grid load_cube(HalfMaps *maps, const char *path, double *pixel_size, double origin[3]) {
    Grid grid;
    require(load_grid_and_origin(path, (RasterOptions){.most_side = signal_side(MAX_RADIUS_3D)},
                                 &maps->pool, &grid, pixel_size, origin));
    if (grid.size[1] != grid.size[0] || (grid.dim == 3 && grid.size[2] != grid.size[0]))
        die("%s is not a cube, or a square", path);
    int side = maps->header.setup.framing.box;
    if (side && (grid.size[0] != side || grid.dim != maps->header.setup.dim))
        die("%s has %d axes of %d pixels, but the first half has %d of %d", path, grid.dim,
            grid.size[0], maps->header.setup.dim, side);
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

/* The ball fills their box, which is padded with zeros about its centre. */
static void read_arrays(HalfMaps *maps, char *const *paths, double pixel_size) {
    Setup *setup = &maps->header.setup;
    double stated[HALVES], origins[HALVES][3];
    Grid first = load_cube(maps, paths[0], &stated[0], origins[0]);
    int radius = min_int(MAX_RADIUS_3D, first.size[0] / 2 - 1), side = signal_side(radius);
    if (radius < MIN_RADIUS)
        die("%s has a side of %d pixels, which is outside %d to %d", paths[0], first.size[0],
            2 * (int)MIN_RADIUS + 2, signal_side(MAX_RADIUS_3D));
    *setup = (Setup){.dim = first.dim,
                     .model = MODEL_SE,
                     .sigma = SIGMA_UNKNOWN,
                     .radius = radius,
                     .pixel_size = pixel_size > 0 ? pixel_size : stated[0]};
    setup->framing = framing_of_file(first.size, origins[0], pixel_in_files(setup));
    setup->framing.box = first.size[0];
    Grid second = load_cube(maps, paths[1], &stated[1], origins[1]);
    if (pixel_size == 0 && !pixel_sizes_agree(stated[0], stated[1]))
        die("the halves have pixels of %g and %g angstroms; give --pixel-size", stated[0],
            stated[1]);
    for (int axis = 0; axis < 3; axis++)
        if (fabs(origins[0][axis] - origins[1][axis]) > pixel_in_files(setup) / 2)
            die("the halves have different origins, so they do not lie on each other");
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
    for (size_t i = 0; i < volume_of(halves->size); i++)
        average->signal.values[i] = halves[0].values[i] / 2 + halves[1].values[i] / 2;
    check_independence((Grid[]){first, second});
    note("files do not say whether their start was confirmed; any doubt of the run that made "
         "them still holds");
}

static void read_stream(HalfMaps *maps, const Command *command) {
    Reader *reader = &maps->reader;
    open_any_input(reader, command);
    maps->averages = read_result_with_halves(reader, &maps->pool);
    maps->header = reader->header;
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
    Setup *setup = &maps->header.setup;
    for (int axis = 0; axis < 3 && pixel_size > 0; axis++)
        setup->framing.pose.centre[axis] *= pixel_size / pixel_in_files(setup);
    if (pixel_size > 0)
        setup->pixel_size = pixel_size;
}

void half_maps_free(HalfMaps *maps) {
    if (maps->reader.streams)
        reader_close(&maps->reader);
    pool_free(&maps->pool);
}
