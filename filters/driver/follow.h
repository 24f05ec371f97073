/* A run that takes its files as they come, and shows each result on the way. */
#pragma once
#include "filters/driver/request.h"

void follow(Request request);
/* The files that are there now, for --explain. */
Words files_so_far(const Request *request);
