/* Finds the files that a table names. A name counts from the project's folder, which only our own
 * tables record. Otherwise it is the working directory, or else the table's folder or one above it.
 */
#pragma once
#include "common/core/base/failure.h"

enum { MAX_PATH = 4096 };

typedef struct {
    char path[2 * MAX_PATH];
    char rival[2 * MAX_PATH]; /* a file with other content that the name fits too, or empty */
} Located;

/* `folder` is the one that the table records, or empty. */
MUST_CHECK bool locate_listed(const char *table, const char *folder, const char *name,
                              Located *located);
