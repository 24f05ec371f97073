#include "common/likelihood/passes/aligner.h"

#include <stdio.h>
#include <string.h>

/* A thread's share of the queue: this many patches, or fewer if they have this many pixels. */
enum { QUEUED_PATCHES = 64, QUEUED_PIXELS = 1 << 20 };

typedef struct {
    Patches patch;
    Facts facts;
    Request request;
    Buffer pixels, name, file;
    Copies copies;
} Queued;

struct Aligner {
    References references;
    int threads, count;
    size_t pixels;
    Expectation *expectations;
    Queued *queue;
    CopySink *sink;
    void *context;
    Pool pool;
};

Aligner *aligner_new(const Setup *setup, const Kernels *kernels, int threads) {
    Pool pool = {0};
    Aligner *aligner = POOL_NEW(&pool, Aligner, 1);
    Expectation *expectations = POOL_NEW(&pool, Expectation, threads);
    Queued *queue = POOL_NEW(&pool, Queued, (threads * QUEUED_PATCHES));
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    *aligner =
        (Aligner){.threads = threads, .expectations = expectations, .queue = queue, .pool = pool};
    bool ok = references_init(&aligner->references, setup, kernels);
    for (int i = 0; i < threads && ok; i++)
        ok = expectation_init(&expectations[i], &aligner->references);
    if (!ok)
        aligner_free(aligner);
    return ok ? aligner : NULL;
}

void aligner_free(Aligner *aligner) {
    for (int i = 0; i < aligner->threads; i++)
        expectation_free(&aligner->expectations[i]);
    for (int i = 0; i < aligner->threads * QUEUED_PATCHES; i++) {
        buffer_free(&aligner->queue[i].pixels);
        buffer_free(&aligner->queue[i].name);
        buffer_free(&aligner->queue[i].file);
        buffer_free(&aligner->queue[i].copies.list);
    }
    references_free(&aligner->references);
    pool_free(&aligner->pool);
}

const References *aligner_references(const Aligner *aligner) {
    return &aligner->references;
}

void aligner_set_sink(Aligner *aligner, CopySink *sink, void *context) {
    aligner->sink = sink;
    aligner->context = context;
}

void aligner_set_parameters(Aligner *aligner, const Parameters *parameters, bool is_rough) {
    references_set(&aligner->references, parameters, is_rough, aligner->threads);
}

static bool run_queue(Aligner *aligner) {
    int count = aligner->count;
    aligner->count = 0;
    aligner->pixels = 0;
    bool ok = true;
/* A fixed share for each thread makes the rounding the same from run to run. */
#pragma omp parallel for reduction(&& : ok) num_threads(aligner->threads)
    for (int thread = 0; thread < aligner->threads; thread++)
        for (int i = thread; i < count && ok; i += aligner->threads) {
            Queued *queued = &aligner->queue[i];
            ok = expectation_add(&aligner->expectations[thread], &queued->patch, queued->request,
                                 &queued->copies);
        }
    ok = ok || FAIL("out of memory for the patches");
    for (const Queued *queued = aligner->queue; queued < aligner->queue + count && ok; queued++)
        ok =
            !queued->request.lists || aligner->sink(aligner->context, &queued->patch,
                                                    queued->copies.list.data, queued->copies.count);
    return ok;
}

static bool keep_text(Buffer *buffer, const char **text) {
    if (*text && !buffer_reserve(buffer, strlen(*text) + 1, 1))
        return false;
    if (*text)
        *text = memcpy(buffer->data, *text, strlen(*text) + 1);
    return true;
}

static bool enqueue(Queued *queued, const Patches *patch, Request request) {
    size_t bytes = volume_of(patch->size) * sizeof(float);
    if (!buffer_reserve(&queued->pixels, bytes, 1))
        return false;
    queued->patch = *patch;
    queued->patch.values = memcpy(queued->pixels.data, patch->values, bytes);
    queued->request = request;
    if (patch->facts) {
        queued->facts = *patch->facts;
        queued->patch.facts = &queued->facts;
    }
    return keep_text(&queued->file, &queued->patch.file) &&
           (!patch->facts || keep_text(&queued->name, &queued->facts.name));
}

bool aligner_accepts(const Aligner *aligner, const Patches *patches) {
    const Setup *setup = aligner->references.setup;
    int needed = (int)ceil(1.6 * setup->radius);
    for (int axis = 0; axis < setup->dim; axis++)
        if (patches->size[axis] < needed && patches->overlap == 0)
            return FAIL("a patch side of %d pixels is too small for radius %g, which needs %d",
                        patches->size[axis], setup->radius, needed);
    return patches->overlap == 0 || patches->overlap >= needed ||
           FAIL("the tiles overlap by %d pixels, but %d are needed; give import-obs --radius %g",
                patches->overlap, needed, setup->radius);
}

bool aligner_add(Aligner *aligner, const Patches *patches, Request request) {
    if (!aligner_accepts(aligner, patches))
        return false;
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        if (!enqueue(&aligner->queue[aligner->count++], &patch, request))
            return false;
        aligner->pixels += volume_of(patch.size);
        bool is_full = aligner->count == aligner->threads * QUEUED_PATCHES ||
                       aligner->pixels >= (size_t)aligner->threads * QUEUED_PIXELS;
        if (is_full && aligner->count % aligner->threads == 0 && !run_queue(aligner))
            return false;
    }
    return true;
}

/* The gradients of a rough step are samples on a coarse lattice, which a filter joins up. */
static bool fill_in(const References *references, double *gradient) {
    const Setup *setup = references->setup;
    int stride = references->fine->ball.stride;
    Spectrum low_pass = template_low_pass(stride);
    Pool pool = {0};
    Grid grid;
    bool ok = grid_new_cube(&grid, &pool, setup->dim, signal_side(setup->radius));
    for (size_t i = 0, count = cube_size(setup); i < count && ok; i++)
        grid.values[i] = (float)gradient[i];
    ok = ok && filter_grid(&grid, &low_pass);
    if (ok)
        grid_cut(&grid, support_radius(setup));
    double cell = pow(stride, setup->dim);
    for (size_t i = 0, count = cube_size(setup); i < count && ok; i++)
        gradient[i] = cell * grid.values[i];
    pool_free(&pool);
    return ok;
}

bool aligner_collect(Aligner *aligner, AlignedSums *sums) {
    bool ok = run_queue(aligner);
    for (int i = 0; i < aligner->threads && ok; i++)
        ok = expectation_collect(&aligner->expectations[i], sums);
    const References *references = &aligner->references;
    for (int reference = 0; reference < REFERENCES && references_are_rough(references) && ok;
         reference++)
        ok = fill_in(references, sums->of[reference].gradient);
    return ok &&
           (!arrays_not_finite(&sums->arrays) || FAIL("the sums overflow; scale the data down"));
}
