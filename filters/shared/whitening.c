#include "filters/shared/whitening.h"

#include "common/cli/progress.h"
#include "common/likelihood/optimise/queue.h"

#include <omp.h>

typedef struct {
    Whitener *whiteners; /* one for each thread */
    int threads;
    Queue queue; /* frames of one patch, until each thread has one */
    Buffer noises, facts;
    Writer writer;
    int64_t written;
} Whitening;

/* A frame gets facts only if a patch has a noise of its own. */
static void write_frame(Whitening *whitening, Patches frame, const double *noises) {
    require(buffer_reserve(&whitening->facts, (size_t)frame.span.count, sizeof(Facts)));
    Facts *facts = whitening->facts.data;
    bool has_own_noise = false;
    for (int64_t i = 0; i < frame.span.count; i++) {
        facts[i] = frame.facts ? frame.facts[i] : (Facts){0};
        facts[i].noise = noises[i] > 0 ? noises[i] : facts[i].noise;
        has_own_noise |= noises[i] > 0;
    }
    frame.facts = has_own_noise ? facts : frame.facts;
    require(write_patches(&whitening->writer, &frame));
    progress_show(whitening->written += frame.span.count, whitening->writer.header.expected,
                  "patches");
}

/* Whitens the patches of a frame or, with none, those of the queue. Gives their noises. */
static const double *whiten(Whitening *whitening, const Patches *frame) {
    int64_t count = frame ? frame->span.count : whitening->queue.count;
    require(buffer_reserve(&whitening->noises, (size_t)count, sizeof(double)));
    double *noises = whitening->noises.data;
    TeamFailure failure = {0};
#pragma omp parallel for num_threads(whitening->threads) if (count > 1)
    for (int64_t i = 0; i < count; i++) {
        Patches patch = frame ? patches_slice(frame, i, 1) : whitening->queue.at[i].patch;
        team_check(&failure,
                   whitener_apply(&whitening->whiteners[omp_get_thread_num()], &patch, &noises[i]));
    }
    require(team_succeeded(&failure));
    return noises;
}

static void write_queue(Whitening *whitening) {
    const double *noises = whiten(whitening, NULL);
    for (int i = 0; i < whitening->queue.count; i++)
        write_frame(whitening, whitening->queue.at[i].patch, &noises[i]);
    queue_empty(&whitening->queue);
}

static void take_frame(Whitening *whitening, const Patches *frame) {
    bool waits = frame->span.count == 1 && whitening->threads > 1;
    require(!waits || queue_add(&whitening->queue, frame));
    if (!waits || whitening->queue.count == min_int(whitening->threads, MOST_QUEUED))
        write_queue(whitening);
    if (!waits)
        write_frame(whitening, *frame, whiten(whitening, frame));
}

WhitenerTally write_whitened(Replay *replay, ReadStatus (*next)(Replay *, Patches *),
                             const Command *command, const Header *header, int threads) {
    Pool pool = {0};
    Whitening whitening = {POOL_NEW(&pool, Whitener, threads), threads, .written = 0};
    require(whitening.whiteners);
    for (int i = 0; i < threads; i++)
        whitening.whiteners[i] =
            (Whitener){.mender.setup = &header->setup, .cleaning = header->cleaning};
    open_output(&whitening.writer, command, *header, KIND_OBSERVATIONS);
    Patches frame;
    ReadStatus status;
    while ((status = next(replay, &frame)) == READ_ITEM)
        take_frame(&whitening, &frame);
    /* What came before a fault still goes on. */
    write_queue(&whitening);
    progress_clear();
    require(status == READ_END && writer_close(&whitening.writer));

    WhitenerTally tally = {0};
    for (int i = 0; i < threads; i++) {
        whitener_tally_add(&tally, &whitening.whiteners[i].tally);
        whitener_free(&whitening.whiteners[i]);
    }
    queue_free(&whitening.queue);
    buffer_free(&whitening.noises);
    buffer_free(&whitening.facts);
    pool_free(&pool);
    return tally;
}
