# Codes a nibble as four binary decisions, each from a weighted sum of the slots' opinions.
#
# Every node has weights of its own, in the same lane as in a slot, so that vector instructions can
# do the whole tree at once. The functions here define the arithmetic, one node at a time;
# nibble_mixer.h has the same for AVX2.

from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t

from bitrill._coders.common.cpu cimport unlikely
from bitrill._coders.mixing.channel cimport Channel, code_bit
from bitrill._coders.mixing.logistic cimport squash_within_reach
from bitrill._coders.mixing.memory cimport Journal, touch, touch_range
from bitrill._coders.mixing.slots cimport MAX_VISITS, Lanes


cdef extern from "nibble_mixer.h" nogil:
    enum:
        INPUTS "BITRILL_INPUTS"
        FIRST_WEIGHT "BITRILL_FIRST_WEIGHT"
        OWN_RATE "BITRILL_OWN_RATE"
        ROW_RATE "BITRILL_ROW_RATE"
        ROW_FADING "BITRILL_ROW_FADING"  # rows are shared, so what they learned goes stale
        LINEAR "BITRILL_LINEAR"
        STEEP "BITRILL_STEEP"
    const uint8_t NODE_RATES "bitrill_node_rates"[16]

    ctypedef struct Mixer "bitrill_mixer":
        # The caller sets these before each nibble.
        const Lanes* evidence[INPUTS]
        Lanes* slots[INPUTS]  # where the evidence goes once it has learned, and under which key
        uint32_t keys[INPUTS]
        Lanes* own_weights[INPUTS]  # an input's weight is its own plus its place in the row
        Lanes* row
        # What `code_nibble` leaves for `train`.
        Lanes nodes[INPUTS]
        Lanes opinions[INPUTS]
        Lanes logits  # eight times those of logistic.pxd
        Lanes chances  # unsigned
        uint32_t leaf  # 16 plus the nibble, or 0 when there is nothing to learn

    void mix_tree "bitrill_mix_tree"(Mixer* mixer)
    void train_tree "bitrill_train_tree"(Mixer* mixer)


cdef inline int32_t add(int32_t a, int32_t b) noexcept nogil:
    return max(-32768, min(a + b, 32767))


cdef inline int32_t times(int32_t a, int32_t b) noexcept nogil:
    """The product of two fractions of 32,768, rounded."""
    return a * b + 16384 >> 15


cdef inline int32_t opinion(int32_t node) noexcept nogil:
    """Roughly the node's logit, by a polynomial: vectors are poor at looking up tables."""
    cdef int32_t square = times(node, node)
    cdef int32_t fourth = times(square, square)
    return times(node, LINEAR + times(times(fourth, fourth), STEEP))


cdef inline void mix_node(Mixer* mixer, uint32_t node) noexcept nogil:
    cdef int32_t i, weight, logit = 0
    for i in range(INPUTS):
        mixer.opinions[i].lane[node] = opinion(mixer.nodes[i].lane[node])
        weight = add(add(FIRST_WEIGHT, mixer.own_weights[i].lane[node]), mixer.row[i].lane[node])
        logit = add(logit, times(mixer.opinions[i].lane[node], weight))
    mixer.logits.lane[node] = logit


cdef inline void count_node(int16_t* node, bint bit) noexcept nogil:
    cdef int32_t visits = node[0] & MAX_VISITS
    cdef int32_t step = times((16383 if bit else -16384) - (node[0] >> 1), NODE_RATES[visits] << 5)
    node[0] += 16 * step + (visits < MAX_VISITS)


cdef inline void nudge(int16_t* weight, int32_t amount, int32_t rate) noexcept nogil:
    weight[0] = add(weight[0], times(amount, rate))


cdef inline void train_path(Mixer* mixer) noexcept nogil:
    cdef int32_t i, depth, node, bit, error, said
    for i in range(INPUTS):
        for depth in range(4):
            node, bit = mixer.leaf >> 4 - depth, mixer.leaf >> 3 - depth & 1
            error = (bit << 16) - <uint16_t>mixer.chances.lane[node] >> 1
            said = mixer.opinions[i].lane[node]
            nudge(&mixer.own_weights[i].lane[node], said, times(error, OWN_RATE))
            nudge(&mixer.row[i].lane[node], mixer.row[i].lane[node], -ROW_FADING)
            nudge(&mixer.row[i].lane[node], said, times(error, ROW_RATE))
            count_node(&mixer.nodes[i].lane[node], bit)
        mixer.slots[i][0] = mixer.nodes[i]
        mixer.slots[i].lane[0] = <int16_t>mixer.keys[i]


cdef inline uint32_t chance_at(const Mixer* mixer, size_t node) noexcept nogil:
    return squash_within_reach(<Py_ssize_t>mixer.logits.lane[node] >> 3)


cdef inline uint32_t code_nibble(
    Mixer* mixer, Channel* channel, uint32_t nibble, bint wide
) noexcept nogil:
    cdef size_t node = 1, parent = 0
    cdef uint32_t chance, left, right
    cdef int i, depth, bit = 0
    if wide:
        mix_tree(mixer)
    else:
        for i in range(INPUTS):
            mixer.nodes[i] = mixer.evidence[i][0]
    for depth in range(4):
        if not wide:
            mix_node(mixer, node)
        if wide and depth and channel.decoding:
            # Looking up both of the last node's children need not wait for its bit.
            left, right = chance_at(mixer, 2 * parent), chance_at(mixer, 2 * parent + 1)
            chance = left ^ (left ^ right) & -bit
        else:
            chance = chance_at(mixer, node)
        bit = code_bit(channel, nibble >> 3 - depth & 1, chance)
        mixer.chances.lane[node] = chance
        parent, node = node, 2 * node + bit
    mixer.leaf = node
    return node - 16


cdef inline void train(Mixer* mixer, Journal* journal, bint wide) noexcept nogil:
    """Learn from the latest nibble, if there was one. Call it once before the next is set up."""
    cdef int i
    if unlikely(mixer.leaf == 0):
        return
    if wide:
        train_tree(mixer)
    else:
        train_path(mixer)
    if unlikely(journal.recording):
        for i in range(INPUTS):
            touch(journal, mixer.slots[i])
            touch(journal, mixer.own_weights[i])
        touch_range(journal, mixer.row, INPUTS * sizeof(Lanes))
