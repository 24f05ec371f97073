/* Each of our parsers, run to the end on bytes in memory. True when the bytes were accepted. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As it is, then with every frame's checksums made right, so that changes reach past them. */
bool parse_stream(const uint8_t *data, size_t size);
bool parse_salvaged_stream(const uint8_t *data, size_t size);
bool parse_resealed_stream(const uint8_t *data, size_t size);
/* Any array, plain or under gzip; from a file and from a pipe. */
bool parse_array(const uint8_t *data, size_t size);
/* With all its frames. */
bool parse_movie(const uint8_t *data, size_t size);
bool parse_tuples(const uint8_t *data, size_t size);
bool parse_atoms(const uint8_t *data, size_t size);
bool parse_poses(const uint8_t *data, size_t size);
bool parse_star(const uint8_t *data, size_t size);
/* Those of EMAN, crYOLO, Topaz and cryoSPARC. */
bool parse_foreign_table(const uint8_t *data, size_t size);
