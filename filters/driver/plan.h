/* What the first file and the options say about the recipe, and about the binning of each stage. */
#pragma once
#include "filters/driver/process.h"
#include "filters/driver/request.h"

/* Whether a pipe must be copied first. */
bool plan_reads_twice(const Request *request);
/* Its output is the description, which is empty if the recipe does not depend on the files. If
 * the size is unknown, the first of them are read. Movies need a folder for that; it may be NULL.
 */
Ending describe_files(const Request *request, Words files, const char *work);
/* A description has a key and a value on each line. NULL if it lacks this key. */
const char *value_of(const char *description, const char *key);
/* Settles the model, the radius, the binning and whether a CTF is estimated. */
void plan_by(Request *request, const char *description);
/* The same request, binned as far as a first map allows. */
Request plan_for_first_map(const Request *request);
