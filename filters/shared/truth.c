#include "filters/shared/truth.h"

#include "common/data/identity.h"
#include "filters/shared/stage.h"
#include "formats/stream/averages.h"

void write_true_signals(const char *path, const Scene *scene, const Setup *observed,
                        const Grid *signals, const char *command) {
    const SceneOptions *options = &scene->options;
    if (options->classes < 2) {
        require(write_signal_file(path, observed, signals, command));
        return;
    }
    Pool pool = {0};
    Average *averages = POOL_NEW(&pool, Average, options->classes);
    require(averages);
    for (int index = 0; index < options->classes; index++) {
        averages[index].signal = signals[index];
        averages[index].share = (1 - options->junk) * options->shares[index];
    }
    Header header = {.kind = KIND_SIGNAL, .setup = setup_of_result(observed)};
    header.setup.dim = signals->dim;
    header.setup.classes = options->classes;
    Writer writer;
    require(writer_open(&writer, path, OUTPUT_BINARY, &header, command) &&
            write_averages(&writer, averages) && writer_close(&writer));
    pool_free(&pool);
}

void true_poses_open(TruePoses *poses, const char *path, const Scene *scene,
                     const Setup *observed) {
    poses->header = (Header){.setup = *observed};
    poses->header.setup.is_projected = scene->options.project;
    require(pose_list_open(&poses->list, path, &poses->header, false));
}

typedef struct {
    PoseList *list;
    Patches patch;
    Box core; /* in the whole item */
} Listed;

static void list_placed(void *context, const Placed *placed) {
    const Listed *listed = context;
    const Setup *setup = listed->list->setup;
    const double *centre = placed->pose.centre;
    int pixel[3] = {(int)lround(centre[0]), (int)lround(centre[1]), (int)lround(centre[2])};
    if (setup->model != MODEL_MTD || (!placed->is_empty && box_holds(&listed->core, pixel)))
        require(pose_list_add(
            listed->list, &listed->patch,
            &(Copy){placed->pose, 1, half_of_item(&listed->patch), placed->class_number - 1, 1},
            1));
}

void true_poses_add(TruePoses *poses, const Scene *scene, const Patches *patches) {
    for (int64_t index = 0; index < patches->span.count; index++) {
        Listed listed = {&poses->list, patches_slice(patches, index, 1), patches->core};
        for (int axis = 0; axis < 3; axis++)
            listed.core.lo[axis] += patches->corner[axis];
        scene_visit(scene, listed.patch.item, box_grown(listed.core, scene->dim, 1), list_placed,
                    &listed);
    }
}
