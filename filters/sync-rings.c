#include "common/moments/estimate/assumptions.h"
#include "common/moments/invert/render.h"
#include "common/moments/invert/rings.h"
#include "filters/shared/stage.h"

int main(int argc, char **argv) {
    bool no_joint = false;
    const Option options[] = {
        {"--no-joint", NULL, "stop after synchronising, as the paper does", .flag = &no_joint},
        {0},
    };
    const Filter filter = {"sync-rings", "[FILE]...",
                           "Turn the rings to agree, and make them a 2-D signal.", options,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    open_any_input(&reader, &command);
    require_harmonics(&reader, 2);
    require_kind(&reader, KIND_RINGS);
    const Layout *layout = reader.plan.layout;

    Writer writer;
    open_output(&writer, &command, reader.header, KIND_SIGNAL);
    Estimate estimate = {0};
    while (has_item(read_estimate(&reader, &estimate))) {
        Pool pool = {0};
        require(synchronise_rings(layout, &estimate.moments, estimate.rings));
        require(no_joint || join_rings(layout, &estimate.moments, estimate.rings));
        require(render_signal(&layout->basis, estimate.rings, reader.header.setup.radius, &pool,
                              &estimate.signal));
        require(write_estimate(&writer, &reader.plan, &estimate));
        pool_free(&pool);
    }
    if (!check_precision(&reader.plan, &estimate.moments))
        warning("%s", failure_message());
    require(writer_close(&writer));
    estimate_free(&estimate);
    reader_close(&reader);
    return 0;
}
