#include "common/likelihood/marginal/views.h"

#include <omp.h>
#include <string.h>

/* The log prior of a lane that holds no view. */
#define NO_VIEW (-1e30F)
enum { LEAST_ANGLES = 2, MOST_ANGLES = RUN / 2 };

/* An image has one view, but the error of interpolating it depends on its angle. So the lanes that
 * are free anyway hold it at several angles, whose errors cancel. */
static bool spread_angles(Views *views, const Rotation *turn) {
    views->view_count =
        max_int(LEAST_ANGLES, min_int(MOST_ANGLES, RUN / model_occupied(views->model)));
    if (!buffer_reserve(&views->frame_room, (size_t)views->view_count, sizeof(Rotation)))
        return false;
    views->frames = views->frame_room.data;
    for (int index = 0; index < views->view_count; index++) {
        Rotation own = rotation_from_vector((double[]){0, 0, index * M_PI / 2 / views->view_count});
        views->frames[index] = rotation_product(&own, turn);
    }
    return true;
}

/* A view and its mirror image stand for opposite directions. So this keeps the points of
 * Fibonacci's spiral that are nearer to one point than any of their images, or the opposites of
 * those, is. */
static bool spread_views(Views *views, const Rotation *turn) {
    const Lattice *lattice = views->basis->lattice;
    const Symmetry *symmetry = &lattice->symmetry;
    int total = max_int(8 * symmetry->order, (int)(4 * M_PI / square(views->basis->rotation_step)));
    if (!buffer_reserve(&views->frame_room, (size_t)total, sizeof(Rotation)))
        return false;
    views->frames = views->frame_room.data;
    views->frames[0] = *turn;
    views->view_count = 0;
    double images[MAX_GROUP_ORDER][3] = {{0}};
    for (int i = 0; i < symmetry->order; i++)
        rotation_apply(&symmetry->elements[i], turn->matrix[0], images[i]);
    for (int index = 0; index < total; index++) {
        Rotation point = spiral_frame(index, total), frame = rotation_product(&point, turn);
        double own = dot_product(frame.matrix[2], images[0]);
        int other = 0;
        while (other < symmetry->order && fabs(dot_product(frame.matrix[2], images[other])) <= own)
            other++;
        if (other == symmetry->order)
            views->frames[views->view_count++] = frame;
    }
    views->view_count = max_int(1, views->view_count);
    return true;
}

/* The priors of all poses add up to 1. */
static void set_priors(const Views *views, int half) {
    const Model *model = views->model;
    float *lanes = views->log_priors->lane;
    for (int lane = views->lane_count; lane < RUN * views->panels; lane++)
        lanes[lane] = NO_VIEW;
    for (int first = 0; first < views->lane_count; first += views->view_count) {
        int index = lane_class(views, first);
        double total = 0;
        for (int view = 0; view < views->view_count; view++)
            total += expf(lanes[first + view] = (float)model_log_view(
                              model, model_reference(model, index, half), &views->frames[view]));
        for (int view = 0; view < views->view_count; view++)
            lanes[first + view] +=
                (float)log(model->shares[index] / (total * basis_poses(views->basis)));
    }
}

/* One thread's room for a panel. */
typedef struct {
    Run *spectra, *terms, *work;
    Run *weights; /* at each frequency */
    Slice slice;
} PanelRoom;

static bool take_room(PanelRoom *room, Runs *runs, const DiscBasis *basis) {
    ptrdiff_t count = basis->count, floats = whole_runs(basis->count);
    if (!runs_reserve(runs, (size_t)(3 * count + basis->coefficient_count + basis->work_runs +
                                     2 * floats / RUN)))
        return false;
    room->spectra = runs->at;
    room->weights = room->spectra + 2 * count;
    room->terms = room->weights + count;
    room->work = room->terms + basis->coefficient_count;
    room->slice.re = room->work[basis->work_runs].lane;
    room->slice.im = room->slice.re + floats;
    return true;
}

static void set_powers(const Views *views, const Run *spectra, Run *powers) {
    const DiscBasis *basis = views->basis;
    memset(powers, 0, (size_t)basis->node_count * sizeof *powers);
    for (int i = 0; i < basis->count; i++) {
        Run power;
        for (int lane = 0; lane < RUN; lane++)
            power.lane[lane] =
                spectra[i].lane[lane] * spectra[i].lane[lane] +
                spectra[basis->count + i].lane[lane] * spectra[basis->count + i].lane[lane];
        if (!basis->measured)
            run_add_scaled(&powers[basis->node[i]], 1, &power);
        for (int node = 0; node < basis->node_count && basis->measured; node++)
            run_add_scaled(&powers[node],
                           views->typical_weight[i] * basis->measured[node * basis->count + i],
                           &power);
    }
}

static void fill_panel(const Views *views, int half, int panel, const PanelRoom *room) {
    const DiscBasis *basis = views->basis;
    const Lattice *lattice = basis->lattice;
    Run *re = memset(room->spectra, 0, 2 * (size_t)basis->count * sizeof(Run)),
        *im = re + basis->count,
        *terms = views->terms + (ptrdiff_t)panel * basis->coefficient_count;
    float factor = (float)lattice_factor(lattice);
    for (int lane = 0; lane < lanes_in_panel(views, panel); lane++) {
        int reference = model_reference(views->model, lane_class(views, panel * RUN + lane), half);
        lattice->kernels->extract(&views->model->maps[reference],
                                  &(Pose){*lane_frame(views, panel * RUN + lane), {0}},
                                  frequencies_between(lattice, 0, basis->count), room->slice);
        for (int i = 0; i < basis->count; i++) {
            re[i].lane[lane] = factor * room->slice.re[i];
            im[i].lane[lane] = factor * room->slice.im[i];
        }
        re->lane[lane] /= 2;
    }
    basis_analyse(basis, room->spectra, RUN, terms, room->work);
    basis_synthesise(basis, terms, room->spectra, room->work);
    set_powers(views, room->spectra, views->powers + (ptrdiff_t)panel * basis->node_count);
}

bool views_prepare(Views *views, const DiscBasis *basis, const Model *model, int half,
                   const Rotation *turn, const float *typical_weight, Runs *rooms, int threads) {
    views->basis = basis;
    views->model = model;
    views->typical_weight = typical_weight;
    if (!(basis->lattice->signal_dim == 2 ? spread_angles : spread_views)(views, turn))
        return false;
    int classes = 0;
    for (int index = 0; index < model->classes; index++)
        if (model_has_class(model, index))
            views->classes[classes++] = index;
    views->lane_count = classes * views->view_count;
    views->panels = whole_runs(views->lane_count) / RUN;
    if (!runs_reserve(&views->room, (size_t)views->panels *
                                        (size_t)(1 + basis->coefficient_count + basis->node_count)))
        return false;
    views->log_priors = views->room.at;
    views->terms = views->log_priors + views->panels;
    views->powers = views->terms + (ptrdiff_t)views->panels * basis->coefficient_count;
    set_priors(views, half);
    bool ok = true;
#pragma omp parallel for reduction(&& : ok) num_threads(threads) if (views->panels > 1)
    for (int panel = 0; panel < views->panels; panel++) {
        PanelRoom room;
        if ((ok = ok && take_room(&room, &rooms[omp_get_thread_num()], basis)))
            fill_panel(views, half, panel, &room);
    }
    return ok || FAIL("out of memory for the views");
}

void views_release(Views *views) {
    buffer_free(&views->frame_room);
    pool_free(&views->room.pool);
    *views = (Views){0};
}

bool view_sums_open(ViewSums *sums, const Views *views) {
    if (sums->count)
        return true;
    size_t panels = (size_t)views->panels,
           count =
               panels * (size_t)(1 + views->basis->coefficient_count + views->basis->node_count);
    if (!runs_reserve(&sums->room, count))
        return false;
    sums->count = count;
    sums->copies = memset(sums->room.at, 0, count * sizeof(Run));
    sums->terms = sums->copies + panels;
    sums->weights = sums->terms + panels * (size_t)views->basis->coefficient_count;
    return true;
}

bool view_sums_take(ViewSums *total, ViewSums *more, const Views *views) {
    if (more->count && !view_sums_open(total, views))
        return false;
    for (size_t i = 0; i < more->count; i++)
        run_add_scaled(&total->room.at[i], 1, &more->room.at[i]);
    more->count = 0;
    return true;
}

static void spread_weights(const Views *views, const Run *nodes, Run *weights) {
    const DiscBasis *basis = views->basis;
    for (int i = 0; i < basis->count; i++) {
        weights[i] = basis->measured ? (Run){0} : nodes[basis->node[i]];
        for (int node = 0; node < basis->node_count && basis->measured; node++)
            run_add_scaled(&weights[i],
                           views->typical_weight[i] * basis->measured[node * basis->count + i],
                           &nodes[node]);
    }
}

bool view_sums_list(const ViewSums *sums, const Views *views, int half, int panel, Runs *runs,
                    Insertions *list) {
    const DiscBasis *basis = views->basis;
    const Lattice *lattice = basis->lattice;
    ptrdiff_t first_term = (ptrdiff_t)panel * basis->coefficient_count;
    PanelRoom room;
    if (!take_room(&room, runs, basis))
        return false;
    spread_weights(views, sums->weights + (ptrdiff_t)panel * basis->node_count, room.weights);
    basis_synthesise(basis, views->terms + first_term, room.spectra, room.work);
    for (int i = 0; i < 2 * basis->count; i++)
        for (int lane = 0; lane < RUN; lane++)
            room.spectra[i].lane[lane] *= -room.weights[i % basis->count].lane[lane];
    basis_analyse(basis, room.spectra, RUN, room.terms, room.work);
    for (int i = 0; i < basis->coefficient_count; i++)
        run_add_scaled(&room.terms[i], 1, &sums->terms[first_term + i]);
    basis_synthesise(basis, room.terms, room.spectra, room.work);

    float factor = (float)lattice_factor(lattice);
    for (int lane = 0, end = lattice->ends[basis->band]; lane < lanes_in_panel(views, panel);
         lane++) {
        Matched data =
            insertions_add(list, reference_of(lane_class(views, panel * RUN + lane), half),
                           &(Pose){*lane_frame(views, panel * RUN + lane), {0}}, 0, end);
        if (!data.re)
            return false;
        for (int i = 0; i < end; i++) {
            data.re[i] = factor * room.spectra[i].lane[lane];
            data.im[i] = factor * room.spectra[basis->count + i].lane[lane];
            data.weight[i] = room.weights[i].lane[lane];
        }
        *data.re /= 2;
    }
    return true;
}

void view_sums_tally(const ViewSums *sums, const Views *views, int half, AlignedSums *tallies) {
    for (int lane = 0; lane < views->lane_count; lane++)
        tallies->of[reference_of(lane_class(views, lane), half)]
            .views[direction_of(lane_frame(views, lane)->matrix[2])] +=
            sums->copies[lane / RUN].lane[lane % RUN];
}
