#include "common/core/base/text.h"
#include "filters/shared/stage.h"

#include <string.h>

int main(int argc, char **argv) {
    const char *sigma_text = NULL;
    double density = 0, sigma = SIGMA_UNKNOWN;
    const Option options[] = {
        {"--sigma", "S|auto", "of the noise (default: from the stream)", .text = &sigma_text},
        {"--density", "GAMMA", "mtd: copies per ball of radius 2R", .real = &density, .min = 1e-12,
         .max = 1e6},
        {0},
    };
    const Filter filter = {"debias", "[FILE]...",
                           "Subtract the terms that white noise adds to the sums.", options,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    bool automatic = sigma_text && strcmp(sigma_text, "auto") == 0;
    if (sigma_text && !automatic &&
        !(text_to_real(sigma_text, &sigma) && sigma >= 0 && sigma <= 1e30))
        die_of_usage("--sigma takes auto or a number from 0 to 1e+30, not '%s'", sigma_text);

    Reader reader;
    open_sums(&reader, &command, false);
    Setup *setup = &reader.plan.setup;
    if (setup->debiased)
        die("%s is already debiased; debias runs once", reader.input.name);
    if (!sigma_text && setup->sigma < 0)
        die("the stream does not know sigma; give --sigma S or --sigma auto");
    if (density > 0 && (setup->model != MODEL_MTD || setup->radius == 0))
        die_of_usage("--density needs mtd input and a radius (accum-autocorr --radius)");
    if (density > 0)
        setup->copies_per_pixel = density / ball_volume(setup->dim, 2 * setup->radius);
    if (sigma_text)
        setup->sigma = sigma;
    setup->debiased = true;

    Header header = reader.header;
    header.setup = *setup;
    Writer writer;
    open_output(&writer, &command, header, KIND_SUMS);
    Debiaser debiaser = {.plan = &reader.plan, .pool = &reader.pool};
    Batch batch = {0};
    NoiseSums noise = {0};
    while (has_item(read_batch(&reader, &batch))) {
        noise_add(&noise, &batch.noise);
        batch.sigma = automatic ? noise_sigma(&batch.noise) : setup->sigma;
        require(debias_sums(&debiaser, batch.sigma, batch.sums));
        require(write_batch(&writer, &reader.plan, &batch));
    }
    if (automatic)
        note("estimated sigma %.5g", noise_sigma(&noise));
    if (!noise_check(&noise, automatic ? noise_sigma(&noise) : setup->sigma, setup->radius))
        warning("%s", failure_message());
    require(writer_close(&writer));
    ledger_free(&batch.ledger);
    reader_close(&reader);
    return 0;
}
