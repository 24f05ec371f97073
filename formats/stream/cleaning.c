#include "formats/stream/cleaning.h"

#include <float.h>

static const char *const DIRT_RULES[] = {"kept", "cautious", "firm", NULL};

void cleaning_to_json(const Cleaning *cleaning, json_t *object) {
    json_object_update_new(object,
                           json_pack("{sf sb so sf so ss sf}", "spread", cleaning->spread,
                                     "own_backgrounds", cleaning->fits_each, "background",
                                     reals_to_json(PLANE_TERMS, cleaning->plane), "roughness",
                                     cleaning->roughness, "most_brightness",
                                     reals_to_json(BRIGHTNESSES, cleaning->most_brightness), "dirt",
                                     DIRT_RULES[cleaning->dirt_rule], "spot", cleaning->spot));
    if (cleaning->equalises)
        json_object_set_new(object, "equalised", json_true());
    if (cleaning->passband.is_narrow)
        json_object_set_new(object, "filling", reals_to_json(KNOTS, cleaning->passband.filling.at));
}

Cleaning cleaning_from_json(Keys *keys) {
    Cleaning cleaning = {.spread = key_real(keys, "spread", 0, DBL_MAX),
                         .fits_each = key_flag(keys, "own_backgrounds"),
                         .equalises = key_flag(keys, "equalised")};
    key_reals(keys, "background", PLANE_TERMS, -FLT_MAX, FLT_MAX, cleaning.plane);
    if (key_present(keys, "roughness")) {
        cleaning.roughness = key_real(keys, "roughness", 0, DBL_MAX);
        cleaning.spot = key_real(keys, "spot", 0, DBL_MAX);
        cleaning.dirt_rule = (DirtRule)key_choice(keys, "dirt", DIRT_RULES);
        key_reals(keys, "most_brightness", BRIGHTNESSES, 0, DBL_MAX, cleaning.most_brightness);
    }
    cleaning.passband.is_narrow = key_present(keys, "filling");
    if (cleaning.passband.is_narrow)
        key_reals(keys, "filling", KNOTS, 0, 1e9, cleaning.passband.filling.at);
    return cleaning;
}
