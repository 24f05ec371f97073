/* Each filter's command, as a request has it. `work` is the folder of the stages. A caller adds the
 * output where none is named. */
#pragma once
#include "filters/driver/request.h"

const char *in_folder(const char *work, const char *name);
/* The command with -o, and then with its files. */
Words writing(Words command, const char *path);
Words reading(Words command, Words files);

Words command_movies(const Request *request, const char *folder);
Words command_estimate(const Request *request);
Words command_import(const Request *request);
Words command_whiten(const Request *request);
/* These two give a result with every list that the request needs. */
Words command_align(const Request *request, const char *work);
Words command_refine(const Request *request, const char *work, const char *reference);
Words command_average(const Request *request, const char *work);

/* A map that lists nothing, because it only serves to refine the CTF. */
Words command_refine_unlisted(const Request *request, const char *reference);
Words command_refine_ctf(const Request *request, const char *map, bool is_local);
/* One pass near the poses that the copies bring. */
Words command_sum_again(const Request *request, const char *map);

Words command_start(const Request *request);
/* A first map only has to pick well, or to show its size. */
Words command_refine_first(const Request *request, const char *start);
Words command_pick(const Request *request, const char *map);

Words command_sharpen(const Request *request, const char *work);

/* Where the curves of --fsc are written first. */
const char *curves_in(const Request *request, const char *work);
/* Where the list of --poses is written first. */
const char *listed_poses(const Request *request, const char *work);
