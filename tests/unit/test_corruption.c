/* Cut and altered inputs. These are most telling under the sanitizers. Run from the project's top.
 */
#include "common/core/base/random.h"
#include "tests/fuzz/parsers.h"
#include "tests/unit/support.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { LARGEST_SAMPLE = 1 << 17, TRIALS = 300 };

typedef bool Parser(const uint8_t *data, size_t size);

/* Readers warn of many altered headers, which would bury the test's own output. */
static bool parse_silently(Parser *parse, const uint8_t *data, size_t size) {
    FILE *shown = stderr;
    stderr = fopen("/dev/null", "w");
    bool accepted = parse(data, size);
    fclose(stderr);
    stderr = shown;
    return accepted;
}

/* Each sample must be accepted. With `detects_all`, every cut and every change must be refused;
 * otherwise some must be. */
static void damage_samples(const char *pattern, Parser *parse, bool detects_all) {
    static uint8_t sample[LARGEST_SAMPLE], altered[LARGEST_SAMPLE];
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    for (size_t file = 0; file < found.gl_pathc; file++) {
        int descriptor = open(found.gl_pathv[file], O_RDONLY), refused = 0;
        size_t size = (size_t)read(descriptor, sample, sizeof sample);
        close(descriptor);
        assert_true(size < sizeof sample && parse_silently(parse, sample, size));
        for (int trial = 0; trial < TRIALS; trial++) {
            double chance[4];
            draw_uniform((Draw){1, DRAW_NOISE, (int64_t)file, trial}, chance);
            size_t place = (size_t)(pow(chance[0], 3) * (double)size); /* headers come first */
            memcpy(altered, sample, size);
            altered[place] ^= trial % 2 ? 1 << (int)(8 * chance[1]) : 1 + (int)(255 * chance[1]);
            refused += !parse_silently(parse, altered, size);
            refused += !parse_silently(parse, sample, (size_t)(chance[2] * (double)size));
        }
        assert_in_range(refused, detects_all ? 2 * TRIALS : 1, 2 * TRIALS);
    }
    globfree(&found);
}

static void every_damaged_stream_is_refused(void **state) {
    (void)state;
    damage_samples("tests/fixtures/v?/*.orb", parse_stream, true);
}

static void damage_behind_good_checksums_is_survived(void **state) {
    (void)state;
    damage_samples("tests/fixtures/v?/*.orb", parse_resealed_stream, false);
}

static void salvage_survives_damage(void **state) {
    (void)state;
    damage_samples("tests/fixtures/v?/sums-*.orb", parse_salvaged_stream, false);
}

static void damaged_arrays_are_survived(void **state) {
    (void)state;
    damage_samples("tests/fixtures/files/array*", parse_array, false);
}

static void damaged_tuple_files_are_survived(void **state) {
    (void)state;
    damage_samples("tests/fixtures/files/tuples*", parse_tuples, false);
}

static void damaged_movies_are_survived(void **state) {
    (void)state;
    damage_samples("tests/fixtures/files/movie*", parse_movie, false);
}

static void damaged_tables_are_survived(void **state) {
    (void)state;
    assert_int_equal(chdir("tests/fixtures/files"), 0);
    damage_samples("*.star", parse_star, false);
    damage_samples("foreign.*", parse_foreign_table, false);
    damage_samples("poses.csv", parse_poses, false);
    damage_samples("atoms.*", parse_atoms, false);
    assert_int_equal(chdir("../../.."), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_damaged_stream_is_refused),
        cmocka_unit_test(damage_behind_good_checksums_is_survived),
        cmocka_unit_test(salvage_survives_damage),
        cmocka_unit_test(damaged_arrays_are_survived),
        cmocka_unit_test(damaged_tuple_files_are_survived),
        cmocka_unit_test(damaged_movies_are_survived),
        cmocka_unit_test(damaged_tables_are_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
