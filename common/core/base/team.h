/* Threads for one large piece of work, such as a map, while no loop over items has them. */
#pragma once
#include <stddef.h>

/* Until this is called, such work stays on one thread. */
void team_set_size(int threads);
/* How many threads should share work on this many points. No result may depend on the answer. */
int team_for(size_t points);
