#include "formats/files/eer.h"

#include "formats/files/samples.h"

/* The lowest bit comes first. */
bool eer_add(EerCode code, const uint8_t *data, size_t size, size_t pixels, uint8_t *counts) {
    unsigned longest = (1U << code.run_bits) - 1;
    size_t place = 0;
    for (size_t bit = 0; place < pixels;) {
        if (bit + (size_t)code.run_bits > 8 * size)
            return FAIL("a frame of its electrons is cut short");
        size_t first = bit / 8;
        unsigned word = first + 3 <= size
                            ? (unsigned)(data[first] | data[first + 1] << 8 | data[first + 2] << 16)
                            : (unsigned)read_unsigned(data + first, (int)(size - first), false),
                 run = word >> bit % 8 & longest;
        place += run;
        bit += (size_t)code.run_bits +
               (size_t)(run < longest || code.always_has_place ? code.place_bits : 0);
        if (run < longest && place < pixels) {
            counts[place] += counts[place] < UINT8_MAX;
            place++;
        }
    }
    return place == pixels || FAIL("a frame's electrons run past its end, so it is damaged");
}
