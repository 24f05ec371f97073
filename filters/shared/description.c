#include "filters/shared/description.h"

#include <unistd.h>

void describe_setup(const Setup *setup, double pixel_size, const Ctf *microscope) {
    printf("dim %d\nmodel %s\npixel_size %.7g\nradius %.7g\nctf %s\n", setup->dim,
           MODEL_NAMES[setup->model], pixel_size, setup->radius, setup->has_ctf ? "yes" : "no");
    if (microscope->kilovolts > 0)
        printf("voltage %.7g\ncs %.7g\namplitude_contrast %.7g\n", microscope->kilovolts,
               microscope->aberration, microscope->amplitude_contrast);
    flush_stdout();
    _exit(0);
}

void import_describe_by_guess(const Import *import) {
    Setup setup = import->header.setup;
    setup.radius = ceil(2 * guessed_radius(&import->size)) / 2;
    if (setup.radius == 0)
        die("the size of the copies does not show in the first %d items, since they are too faint "
            "or too few; give --radius or --diameter",
            import->size.items);
    describe_setup(&setup, setup.pixel_size, &import->microscope);
}

bool import_add_to_guess(void *context, const Patches *patches) {
    Import *import = context;
    for (int64_t i = 0; i < patches->span.count && !patches->are_repeats; i++) {
        Patches patch = patches_slice(patches, i, 1);
        Grid item = {
            import->setup.dim, {patch.size[0], patch.size[1], patch.size[2]}, patch.values};
        require(patch_is_blank(&patch) ||
                size_guess_add(&import->size, &item, import->setup.model == MODEL_MTD));
        if (!size_guess_wants_items(&import->size))
            import_describe_by_guess(import);
    }
    return true;
}
