/* MurmurHash64B of one key, for a kernel that defines load_words(into, key, length, at). That reads
 * the whole words in the last stretch of a key of four bytes or more, and zeros after them. */
#include "hashes/murmur64b.h"
#include "stretch.h"

/* Mixes all eight words at once. A step with a word of 0 and a multiplier of 1 does nothing. */
PRIMITIVE struct murmur_lanes absorb_stretch(struct murmur_lanes lanes, const stretch_t *words, const uint32_t *multipliers)
{
    stretch_t vector = *words * MURMUR_MULTIPLIER;
    vector = (vector ^ vector >> 24) * MURMUR_MULTIPLIER;
    uint32_t mixed[STRETCH_WORDS];
    memcpy(mixed, &vector, sizeof mixed);
    __asm__("" : "+m"(mixed)); /* loads are cheaper than taking the vector apart */
#pragma GCC unroll 4
    for (int i = 0; i < STRETCH_WORDS; i += 2) {
        lanes.high = lanes.high * multipliers[i] ^ mixed[i];
        lanes.low = lanes.low * multipliers[i + 1] ^ mixed[i + 1];
    }
    return lanes;
}

_Alignas(64) static const uint32_t step_multipliers[] = EIGHT_THEN_EIGHT(MURMUR_MULTIPLIER, 1);

PRIMITIVE struct murmur_lanes finish_murmur64b(struct murmur_lanes lanes, const uint8_t *key, size_t length, size_t at)
{
    static const uint32_t tail_multipliers[] = {1, MURMUR_MULTIPLIER, MURMUR_MULTIPLIER, MURMUR_MULTIPLIER};
    stretch_t words;
    load_words(&words, key, length, at);
    lanes = absorb_stretch(lanes, &words, step_multipliers + STRETCH_WORDS - (length - at) / 4);
    return murmur_mix(lanes.high, (lanes.low ^ key_tail(key, length, length % 4)) * tail_multipliers[length % 4]);
}

PRIMITIVE struct murmur_lanes quick_murmur64b(const uint8_t *key, size_t length)
{
    struct murmur_lanes lanes = {MURMUR_SEED ^ (uint32_t)length, 0};
    if (__builtin_expect(length - 4 <= STRETCH - 4, 1))
        return finish_murmur64b(lanes, key, length, 0);
    if (length < 4)
        return murmur64b_lanes(key, length);
    size_t at = 0;
    for (stretch_t words; length - at > STRETCH; at += STRETCH) {
        memcpy(&words, key + at, STRETCH);
        lanes = absorb_stretch(lanes, &words, step_multipliers);
    }
    return finish_murmur64b(lanes, key, length, at);
}

KERNEL uint64_t murmur64b_position(const uint8_t *key, size_t length)
{
    return murmur_join(quick_murmur64b(key, length));
}
