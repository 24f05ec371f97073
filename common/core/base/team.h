/* Threads for one large piece of work, such as a map, while no loop over items has them. */
#pragma once
#include <stddef.h>

/* Until this is called, such work stays on one thread. */
void team_set_size(int threads);
/* How many threads are free to share work. No result may depend on the answer. */
int team_idle(void);
/* The same for one sweep over so many points, which may not be worth sharing. */
int team_for(size_t points);
