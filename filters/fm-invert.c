#include "common/moments/invert/march.h"
#include "common/moments/invert/render.h"
#include "filters/shared/stage.h"

static void report_degrees(const Plan *plan, const DegreeReport *reports, bool plain,
                           double misfit) {
    const Layout *layout = plan->layout;
    for (int degree = 1; degree <= layout->basis.top_degree; degree++) {
        const DegreeReport *report = &reports[degree];
        note("degree %d: rank %d of %d, condition %.3g, residual %.3g, power %.3g", degree,
             report->rank, report->unknowns, report->condition, report->residual, report->power);
    }
    note("misfit %.3g", misfit);
    if (!plain && !march_check_refitted(&plan->setup, layout, reports, misfit))
        warning("%s; the map may be wrong", failure_message());
    if (plain && !march_check(layout, reports))
        warning("%s; from that degree up the map may be wrong", failure_message());
}

int main(int argc, char **argv) {
    MarchOptions march = {0};
    const Option options[] = {
        {"--ridge", "X", "as a share of the largest eigenvalue (default 0)", .real = &march.ridge,
         .max = 1e6},
        {"--plain", NULL, "march as the paper does, with no refits", .flag = &march.plain},
        {"--no-gram", NULL, "nor impose the measured Gram matrices", .flag = &march.skip_gram},
        {0},
    };
    const Filter filter = {"fm-invert", "[FILE]...",
                           "Recover a 3-D signal from its moments by frequency marching.", options,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    march.plain |= march.skip_gram; /* a refit would impose them */
    Reader reader;
    open_any_input(&reader, &command);
    require_harmonics(&reader, 3);
    require_kind(&reader, KIND_MOMENTS);
    const Layout *layout = reader.plan.layout;
    double *features = POOL_NEW(&reader.pool, double, layout->basis.feature_count);
    require(features);

    Writer writer;
    open_output(&writer, &command, reader.header, KIND_SIGNAL);
    Estimate estimate = {0};
    while (has_item(read_estimate(&reader, &estimate))) {
        Pool pool = {0};
        DegreeReport reports[MAX_BANDLIMIT_3D + 1];
        double misfit;
        require(march_degrees(layout, &estimate.moments, &march, features, reports, &misfit));
        /* A refit explains blur by a wrong molecule, which is a worse start for refine-signal. */
        if (!march.plain && anchor_blurs(&reader.plan.setup) &&
            !march_check_refitted(&reader.plan.setup, layout, reports, misfit))
            require(march_degrees(layout, &estimate.moments,
                                  &(MarchOptions){march.ridge, .plain = true}, features, reports,
                                  &misfit));
        report_degrees(&reader.plan, reports, march.plain, misfit);
        require(render_signal(&layout->basis, features, reader.header.setup.radius, &pool,
                              &estimate.signal));
        require(write_estimate(&writer, &reader.plan, &estimate));
        pool_free(&pool);
    }
    require(writer_close(&writer));
    estimate_free(&estimate);
    reader_close(&reader);
    return 0;
}
