/* Frames of sums. */
#pragma once
#include "common/core/batches/batch.h"
#include "formats/stream/reader.h"
#include "formats/stream/writer.h"

/* The batch starts zeroed; free its ledger after the last read. Until the next read, sums of
 * moments are in the batch and aligned sums in the reader. */
ReadStatus read_batch(Reader *reader, Batch *batch);
MUST_CHECK bool write_batch(Writer *writer, const Plan *plan, const Batch *batch);
MUST_CHECK bool write_aligned_batch(Writer *writer, const Batch *batch, const AlignedSums *sums);
