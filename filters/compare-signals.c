#include "common/cli/paths.h"
#include "common/core/geometry/spline.h"
#include "common/core/pose/registration.h"
#include "filters/shared/operand.h"
#include "filters/shared/stage.h"
#include "formats/reports/comparison.h"
#include "formats/reports/print.h"

#include <string.h>

typedef struct {
    Command command;
    bool json, shift, scale;
    double max_error, radius;
    int64_t degree;
    const char *aligned;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.max_error = INFINITY};
    const Option options[] = {
        {"--json", NULL, "one JSON object for each estimate", .flag = &given.json},
        {"--max-error", "E", "exit with 1 if the last error is above E", .real = &given.max_error,
         .max = 1e300},
        {"--radius", "R", "of the ball (default: from the streams)", .real = &given.radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--degree", "L", "3-D: highest degree (default: the band limit)", .integer = &given.degree,
         .min = 1, .max = MAX_BANDLIMIT_3D},
        {"--shift", NULL, "fit a shift too, for a signal with no rim", .flag = &given.shift},
        {"--scale", NULL, "fit a gain and an offset too, for other units", .flag = &given.scale},
        {"--aligned", "FILE", "also write B, turned to match A, as a stream",
         .text = &given.aligned, .file = FILE_WRITTEN},
        {0},
    };
    const Filter filter = {"compare-signals", "A [B]",
                           "Align B, or standard input, to the reference A and print the errors.",
                           options, WRITES_OTHER};
    given.command = parse_command(&filter, argc, argv);
    if (given.command.file_count < 1 || given.command.file_count > 2)
        die_of_usage("give a reference and one file to compare with it; try --help");
    if (given.command.file_count == 1)
        claim_input("-", NULL);
    return given;
}

/* The signal about the point that matches the reference's centre. */
static Grid recentred(const Grid *reference, const Grid *signal, double radius, Pool *pool,
                      Pose *pose) {
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Grid moved;
    require((reference->dim == signal->dim || FAIL("one signal is 2-D and the other 3-D")) &&
            register_signals(kernels, reference, signal, radius, true, pose));
    pose->rotation = rotation_identity();
    require(grid_new_cube(&moved, pool, signal->dim, signal_side(radius)) &&
            signal_pull_back(signal, pose, &moved));
    return moved;
}

static json_t *report_signals(const Arguments *given, const Operand *reference,
                              const Operand *other) {
    const Setup *a = &reference->setup, *b = &other->setup;
    if (given->radius == 0 && a->radius > 0 && b->radius > 0 && a->radius != b->radius)
        die("the radii are %g and %g; --radius compares them within a ball", a->radius, b->radius);

    if (a->pixel_size > 0 && b->pixel_size > 0 && !pixel_sizes_agree(a->pixel_size, b->pixel_size))
        warning("the pixel sizes are %g and %g angstroms, and no scale is fitted", a->pixel_size,
                b->pixel_size);
    Setup setup = {.dim = b->dim,
                   .sigma = SIGMA_UNKNOWN,
                   .radius = given->radius > 0 ? given->radius : fmax(a->radius, b->radius),
                   .pixel_size = b->pixel_size > 0 ? b->pixel_size : a->pixel_size};
    if (setup.radius == 0)
        die_of_usage("neither input knows its radius; give --radius");
    require_usage(setup_check_radius(setup.dim, setup.radius));
    int degree = given->degree ? (int)given->degree : b->bandlimit ? b->bandlimit : a->bandlimit;
    Pool pool = {0};
    Comparison comparison;
    Pose pose;
    Grid signal = given->shift ? recentred(&reference->estimate.signal, &other->estimate.signal,
                                           setup.radius, &pool, &pose)
                               : other->estimate.signal;
    require(compare_signals(&reference->estimate.signal, &signal, setup.radius, degree,
                            given->scale, &pool, &comparison));
    if (given->aligned)
        require(
            write_signal_file(given->aligned, &setup, &comparison.aligned, given->command.history));
    pool_free(&pool);
    return signal_report(&comparison, setup.pixel_size, given->shift ? pose.centre : NULL);
}

static json_t *report_moments(const Operand *reference, const Operand *other) {
    double errors[MAX_TUPLE_ORDER + 1];
    require(moments_are_comparable(&reference->reader.plan, &other->reader.plan));
    compare_moments(&other->reader.plan, reference->estimate.moments.values,
                    other->estimate.moments.values, errors);
    return moments_report(errors);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    const char *paths[2] = {given.command.files[0],
                            given.command.file_count == 2 ? given.command.files[1] : "-"};
    int piped_first = strcmp(paths[0], "-") == 0; /* standard input is never the reference */
    if (piped_first && strcmp(paths[1], "-") == 0)
        die_of_usage("only one input can be standard input");

    /* B comes first: a pipeline's source writes the reference before B's header can arrive. */
    Operand reference, other;
    operand_open(&other, paths[1 - piped_first]);
    operand_open(&reference, paths[piped_first]);
    if (reference.has_moments_only != other.has_moments_only)
        require_kind(reference.has_moments_only ? &reference.reader : &other.reader, KIND_SIGNAL);
    while (operand_next(&reference))
        continue;

    Output output;
    require(output_open(&output, given.command.output, OUTPUT_TEXT));
    PrintStyle style = given.json                    ? PRINT_JSON
                       : other.reader.header.running ? PRINT_BRIEF
                                                     : PRINT_LINES;
    double error = INFINITY;
    while (operand_next(&other)) {
        json_t *report = other.has_moments_only ? report_moments(&reference, &other)
                                                : report_signals(&given, &reference, &other);
        const json_t *headline = json_object_get(report, "error");
        error = json_is_number(headline) ? json_number_value(headline) : INFINITY;
        if (other.setup.accumulated)
            json_object_set_new(report, "observations",
                                json_integer(other.estimate.moments.observations));
        require(print_report(&output, report, style));
    }
    require(output_close(&output));
    operand_close(&reference);
    operand_close(&other);
    if (error > given.max_error)
        die("the error %.4g is above --max-error %g", error, given.max_error);
    return 0;
}
