#include "filters/shared/deposition.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "common/data/framing.h"
#include "formats/reports/curves.h"
#include "formats/reports/export.h"

#include <string.h>

void deposition_check_names(const char *curves_path, const char *local_path) {
    if (curves_path && !names_curves(curves_path))
        die_of_usage("give --fsc a name that ends in .xml, .star or .csv");
    if (local_path && export_format_of(local_path) != FORMAT_MRC)
        die_of_usage("give --local-resolution a name that ends in .mrc");
}

const char *numbered_path(Pool *pool, const char *path, int number) {
    const char *dot = strrchr(path, '.');
    size_t size = strlen(path) + 16;
    char *numbered = POOL_NEW(pool, char, size);
    require(numbered);
    snprintf(numbered, size, "%.*s_%d%s", (int)(dot - path), path, number, dot);
    return numbered;
}

static const char *path_of_class(Deposition *deposition, const char *path, int index) {
    return deposition->setup->classes ? numbered_path(&deposition->pool, path, class_number(index))
                                      : path;
}

void deposition_open(Deposition *deposition, const Setup *setup, const Command *command) {
    deposition->setup = setup;
    const char *paths[] = {deposition->curves_path, deposition->local_path};
    if ((paths[0] || paths[1]) && setup->pixel_size == 0)
        die_of_usage("--fsc and --local-resolution need the pixel size; add --pixel-size");
    for (int i = 0; i < 2 * setup->classes; i++)
        if (paths[i % 2])
            claim_output(path_of_class(deposition, paths[i % 2], i / 2));
    if (setup->classes)
        claim_operands(command, NULL);
    deposition->masks = framed_writer(setup);
    require(!deposition->mask_path || array_writer_open(&deposition->masks, deposition->mask_path));
}

static void write_local_resolution(const char *path, const Setup *setup, const Grid *periods,
                                   Pool *pool) {
    Grid framed;
    float finest, coarsest;
    grid_range(periods, &finest, &coarsest);
    require(frame_levels(setup, periods, coarsest, pool, &framed));
    for (size_t i = 0; i < volume_of(framed.size); i++)
        framed.values[i] *= (float)setup->pixel_size;
    ArrayWriter writer = framed_writer(setup);
    require(array_writer_open(&writer, path) && array_writer_add(&writer, &framed) &&
            array_writer_close(&writer));
}

void deposition_add(Deposition *deposition, int index, const Average *sharpened,
                    const double *in_ball, const Grid *mask, const Grid *periods) {
    const Setup *setup = deposition->setup;
    Pool pool = {0};
    Grid framed;
    require(!deposition->mask_path || (frame_levels(setup, mask, 0, &pool, &framed) &&
                                       array_writer_add(&deposition->masks, &framed)));
    require(!deposition->curves_path ||
            write_curves(path_of_class(deposition, deposition->curves_path, index),
                         &(Curves){sharpened->signal.size[0], setup->pixel_size,
                                   sharpened->correlation, in_ball}));
    if (deposition->local_path)
        write_local_resolution(path_of_class(deposition, deposition->local_path, index), setup,
                               periods, &pool);
    pool_free(&pool);
}

void deposition_close(Deposition *deposition) {
    require(!deposition->mask_path || array_writer_close(&deposition->masks));
}
