#include "common/likelihood/passes/aligner.h"

#include "common/likelihood/direct/imaging.h"

#include <string.h>

/* A thread's share of the queue: this many patches, or fewer if they have this many pixels. */
enum { QUEUED_PATCHES = 64, QUEUED_PIXELS = 1 << 20 };

typedef struct {
    Patches patch;
    Facts facts;
    Request request;
    Buffer pixels, name, parent, file;
    Copies copies;
} Queued;

struct Aligner {
    const Setup *setup;
    const Imaging *imaging;
    void *stage;
    int threads, count;
    size_t pixels;
    Queued *queue;
    CopySink *sink;
    void *context;
    Pool pool;
};

Aligner *aligner_new(const Setup *setup, const Kernels *kernels, int threads) {
    Pool pool = {0};
    Aligner *aligner = POOL_NEW(&pool, Aligner, 1);
    Queued *queue = POOL_NEW(&pool, Queued, (threads * QUEUED_PATCHES));
    void *stage = pool.failed ? NULL : direct_imaging.open(setup, kernels, threads);
    if (!stage) {
        pool_free(&pool);
        return NULL;
    }
    *aligner = (Aligner){.setup = setup,
                         .imaging = &direct_imaging,
                         .stage = stage,
                         .threads = threads,
                         .queue = queue,
                         .pool = pool};
    return aligner;
}

void aligner_free(Aligner *aligner) {
    for (int i = 0; i < aligner->threads * QUEUED_PATCHES; i++) {
        buffer_free(&aligner->queue[i].pixels);
        buffer_free(&aligner->queue[i].name);
        buffer_free(&aligner->queue[i].parent);
        buffer_free(&aligner->queue[i].file);
        buffer_free(&aligner->queue[i].copies.list);
    }
    aligner->imaging->close(aligner->stage);
    pool_free(&aligner->pool);
}

void *aligner_stage(const Aligner *aligner) {
    return aligner->stage;
}

int aligner_threads(const Aligner *aligner) {
    return aligner->threads;
}

void aligner_set_sink(Aligner *aligner, CopySink *sink, void *context) {
    aligner->sink = sink;
    aligner->context = context;
}

bool aligner_set_parameters(Aligner *aligner, const Parameters *parameters, bool is_rough) {
    return aligner->imaging->set_parameters(aligner->stage, parameters, is_rough);
}

static bool hand_on(const Aligner *aligner, const Queued *queued) {
    const Request *request = &queued->request;
    /* A blank keeps its row, so that lists of the same items match line by line. */
    if (request->lists && aligner->setup->model != MODEL_MTD && patch_is_blank(&queued->patch)) {
        Copy none = {{rotation_identity(), {0}}, 0, half_of_item(&queued->patch), JUNK};
        for (int axis = 0; axis < 3; axis++)
            none.pose.centre[axis] = floor(queued->patch.size[axis] / 2.0);
        return aligner->sink(aligner->context, &queued->patch, &none, 1);
    }
    return (!request->lists || aligner->sink(aligner->context, &queued->patch,
                                             queued->copies.list.data, queued->copies.count));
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
            ok = aligner->imaging->score(aligner->stage, thread, &queued->patch, queued->request,
                                         &queued->copies) &&
                 aligner->imaging->add(aligner->stage, thread);
        }
    ok = ok || FAIL("out of memory for the patches");
    for (const Queued *queued = aligner->queue; queued < aligner->queue + count && ok; queued++)
        ok = hand_on(aligner, queued);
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
           (!patch->facts || (keep_text(&queued->name, &queued->facts.name) &&
                              keep_text(&queued->parent, &queued->facts.parent)));
}

bool patches_suit_radius(const Setup *setup, const Patches *patches) {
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
    if (!patches_suit_radius(aligner->setup, patches))
        return false;
    for (int64_t index = 0; index < patches->span.count && !patches->are_repeats; index++) {
        Patches patch = patches_slice(patches, index, 1);
        Queued *queued = &aligner->queue[aligner->count++];
        if (!enqueue(queued, &patch, request))
            return false;
        aligner->pixels += volume_of(patch.size);
        bool is_full = aligner->count == aligner->threads * QUEUED_PATCHES ||
                       aligner->pixels >= (size_t)aligner->threads * QUEUED_PIXELS;
        if (is_full && aligner->count % aligner->threads == 0 && !run_queue(aligner))
            return false;
    }
    return true;
}

bool aligner_collect(Aligner *aligner, AlignedSums *sums) {
    return run_queue(aligner) && aligner->imaging->collect(aligner->stage, sums) &&
           (!arrays_not_finite(&sums->arrays) ||
            FAIL("the sums overflow, because the values are too large or too small; scale the data "
                 "to about 1"));
}
