/* The content of streams as users' files. */
#pragma once
#include "common/data/average.h"
#include "formats/files/array_writer.h"
#include "formats/files/sheet.h"
#include "formats/stream/reader.h"

typedef enum { FORMAT_NPY, FORMAT_MRC, FORMAT_PNG, FORMAT_CSV, FORMAT_TEXT } ExportFormat;

extern const char *const EXPORT_FORMAT_NAMES[];

typedef struct {
    const char *path;
    ExportFormat format;
    int64_t count;  /* of observations; 0 is all, or a few for a picture */
    int64_t order;  /* of angular moments */
    int64_t angles; /* 0 picks enough for the band limit */
    int64_t zoom;   /* 0 chooses */
    int64_t box;    /* the side of a signal; 0 is the stream's */
    Sheet *gallery; /* if set, pictures are added here and not written */
} Export;

/* The format that a file name's extension stands for, or -1. */
int export_format_of(const char *path);
/* Writes observations, moments, a signal or a stack of classes. A running stream replaces the file
 * at each estimate; otherwise the file appears only once the stream has proved whole. */
MUST_CHECK bool export_stream(const Export *export, Reader *reader);
/* One signal, or a stack of classes. */
MUST_CHECK bool export_averages(const Export *export, const Setup *setup, const Average *averages);
/* One that is yet to be opened, for MRC files in the box of this result. */
ArrayWriter framed_writer(const Setup *setup);
