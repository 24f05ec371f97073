#include "common/core/measure/repeats.h"

#include "common/core/batches/noise.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

/* In radii. Two items can then share a landmark only if they are too near to be two copies. */
#define LANDMARK_REACH 0.45
/* A key holds ratios to its landmark in steps of one over this, which float16 seldom changes. */
#define RATIO_STEPS 32.0F
#define MOST_STEPS 1024.0F
/* With less of a landmark's curvature at its edge, an item is clean or masked. Its landmarks may
 * then be the signal's, which other copies share. */
#define LEAST_NOISE 0.02
enum { SLOTS = 1 << 21, LANDMARKS = 8, LEAST_SHARED = 2 };
/* A key comes from every second pixel up to this distance, and needs this many different ratios. */
enum { KEY_REACH = 4, LEAST_VARIETY = 12 };

typedef struct {
    const float *pixel;
    float size;
} Landmark;

static bool remember(const Repeats *repeats, uint64_t key) {
    uint32_t *slot = &repeats->keys[key % SLOTS], tag = (uint32_t)(key >> 32) | 1;
    bool was_there = *slot == tag;
    *slot = tag;
    return was_there;
}

/* Keeps them largest first. */
static void offer(Landmark landmarks[LANDMARKS], Landmark found) {
    int place = LANDMARKS - 1;
    for (; place > 0 && landmarks[place - 1].size < found.size; place--)
        landmarks[place] = landmarks[place - 1];
    landmarks[place] = found;
}

static void find_landmarks(const Grid *item, double reach, Landmark landmarks[LANDMARKS]) {
    for (int i = 0; i < LANDMARKS; i++)
        landmarks[i] = (Landmark){item->values, 0};
    Box whole = grid_centred_box(item),
        near = box_intersection(box_grown(whole, 2, -KEY_REACH - 1),
                                box_around_origin(item->dim, (int)reach));
    FOR_EACH_ROW (start, near) {
        double room = square(reach) - square(start[1]) - square(start[2]);
        int half = room < 0 ? -1 : (int)sqrt(room);
        const float *middle = item->values + box_index(&whole, start) - start[0];
        for (int x = max_int(-half, start[0]); x <= min_int(half, start[0] + near.size[0] - 1);
             x++) {
            float size = fabsf(cross_curvature(middle + x, 1, item->size[0]));
            if (size > landmarks[LANDMARKS - 1].size)
                offer(landmarks, (Landmark){middle + x, size});
        }
    }
}

static bool has_noise(const Grid *item, float landmark_size) {
    int width = item->size[0];
    double total = 0;
    for (int x = 1; x < width - 1; x++)
        total += fabsf(cross_curvature(item->values + width + x, 1, width));
    return total > LEAST_NOISE * landmark_size * width;
}

/* A sum does not depend on the order of the points, so neither on turns nor on flips. Gives 0 if
 * the ratios are too much alike to tell one item from another, as those of sparse counts are. */
static uint64_t key_at(const float *pixel, ptrdiff_t width, uint64_t kind) {
    float scale = RATIO_STEPS / cross_curvature(pixel, 1, width);
    uint64_t key = kind, seen = 0;
    for (int y = -KEY_REACH; y <= KEY_REACH; y += 2)
        for (int x = -KEY_REACH; x <= KEY_REACH; x += 2) {
            float ratio = scale * cross_curvature(pixel + y * width + x, 1, width);
            uint64_t step = fabsf(ratio) < MOST_STEPS ? (uint32_t)(ratio + MOST_STEPS + 0.5F) : 0,
                     term = step << 8 | (uint64_t)(x * x + y * y);
            key += XXH3_64bits(&term, sizeof term);
            seen |= (uint64_t)1 << step % 64;
        }
    return __builtin_popcountll(seen) < LEAST_VARIETY ? 0 : XXH3_64bits(&key, sizeof key);
}

bool repeats_check(Repeats *repeats, const Grid *item, double radius, uint64_t kind,
                   bool *is_repeat) {
    if (!repeats->keys && !(repeats->keys = POOL_NEW(&repeats->pool, uint32_t, SLOTS)))
        return false;
    Landmark landmarks[LANDMARKS];
    find_landmarks(item, LANDMARK_REACH * radius, landmarks);
    uint64_t keys[LANDMARKS];
    int count = 0, shared = 0;
    bool is_noisy = landmarks[LANDMARKS - 1].size > 0 && has_noise(item, landmarks->size);
    for (int i = 0; i < LANDMARKS && is_noisy; i++)
        count += (keys[count] = key_at(landmarks[i].pixel, item->size[0], kind)) != 0;
    for (int i = 0; i < count; i++)
        shared += remember(repeats, keys[i]);
    *is_repeat = shared >= LEAST_SHARED;
    /* With too few keys, only the very same values count. */
    size_t bytes = volume_of(item->size) * sizeof(float);
    if (count < LANDMARKS / 2 && memcmp(item->values, item->values + 1, bytes - sizeof(float)) != 0)
        *is_repeat |= remember(repeats, XXH3_64bits_withSeed(item->values, bytes, kind));
    return true;
}
