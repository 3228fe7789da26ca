// SHA-256 of FIPS 180-4, written for size: it runs once for each codebook.
#include "sha256.h"

#include "../common/bits.h"

enum { CHUNK = 64, ROUNDS = 64, LENGTH_SIZE = 8 };

// The fractions of the first primes' cube roots, and of their square roots.
static const uint32_t round_constants[ROUNDS] = {
    0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
    0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
    0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
    0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
    0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
    0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
    0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
    0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2,
};
static const uint32_t first_state[8] = {
    0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19,
};

static uint32_t rotate(uint32_t word, unsigned bits) {
    return word >> bits | word << (32 - bits);
}

static void absorb(uint32_t state[8], const uint8_t chunk[CHUNK]) {
    uint32_t words[ROUNDS];
    for (size_t i = 0; i < CHUNK / 4; i++) words[i] = load_be32(chunk + 4 * i);
    for (unsigned i = CHUNK / 4; i < ROUNDS; i++) {
        uint32_t early = words[i - 15], late = words[i - 2];
        words[i] = words[i - 16] + (rotate(early, 7) ^ rotate(early, 18) ^ early >> 3)
                   + words[i - 7] + (rotate(late, 17) ^ rotate(late, 19) ^ late >> 10);
    }

    uint32_t v[8];
    memcpy(v, state, sizeof v);
    for (unsigned i = 0; i < ROUNDS; i++) {
        uint32_t choice = (v[4] & v[5]) ^ (~v[4] & v[6]);
        uint32_t majority = (v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]);
        uint32_t low = v[7] + (rotate(v[4], 6) ^ rotate(v[4], 11) ^ rotate(v[4], 25)) + choice
                       + round_constants[i] + words[i];
        uint32_t high = (rotate(v[0], 2) ^ rotate(v[0], 13) ^ rotate(v[0], 22)) + majority;
        for (unsigned j = 7; j > 0; j--) v[j] = v[j - 1];
        v[4] += low;
        v[0] = low + high;
    }
    for (unsigned j = 0; j < 8; j++) state[j] += v[j];
}

void rill_sha256(uint8_t digest[SHA256_SIZE], const uint8_t *data, size_t size) {
    uint32_t state[8];
    memcpy(state, first_state, sizeof state);
    uint64_t bits = (uint64_t)size * 8;
    for (; size >= CHUNK; size -= CHUNK, data += CHUNK) absorb(state, data);

    uint8_t tail[2 * CHUNK] = {0};
    size_t tail_size = size < CHUNK - LENGTH_SIZE ? CHUNK : 2 * CHUNK;
    memcpy(tail, data, size);
    tail[size] = 0x80;
    for (size_t i = 1; i <= LENGTH_SIZE; i++, bits >>= 8) tail[tail_size - i] = (uint8_t)bits;
    for (size_t at = 0; at < tail_size; at += CHUNK) absorb(state, tail + at);

    for (size_t i = 0; i < 8; i++) store_be32(digest + 4 * i, state[i]);
}
