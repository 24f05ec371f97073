#include "common/core/transfer/ctf.h"

CtfPhase ctf_phase(const Ctf *ctf, double pixel_size) {
    double volts = 1e3 * ctf->kilovolts;
    double wavelength = 12.2643247 / sqrt(volts * (1 + 0.978466e-6 * volts));
    double scale = M_PI * wavelength / square(pixel_size), turn = 2 * ctf->angle * M_PI / 180;
    double mean = scale * (ctf->defocus_u + ctf->defocus_v) / 2,
           astigmatism = scale * (ctf->defocus_u - ctf->defocus_v) / 2;
    const Envelope *envelope = &ctf->envelope;
    double area = square(pixel_size);
    return (CtfPhase){.constant = ctf->phase_shift * M_PI / 180 + asin(ctf->amplitude_contrast),
                      .xx = mean + astigmatism * cos(turn),
                      .xy = 2 * astigmatism * sin(turn),
                      .yy = mean - astigmatism * cos(turn),
                      .quartic = -M_PI / 2 * 1e7 * ctf->aberration * pow(wavelength, 3) /
                                 pow(pixel_size, 4),
                      .state = ctf->state,
                      .has_envelope = envelope_is_set(envelope),
                      .envelope = {envelope->log_gain, envelope->xx / area, envelope->xy / area,
                                   envelope->yy / area}};
}
