# A two-layer network that mixes logits. Each mixer of the first layer has many rows of weights and
# is told which to use; the second layer weighs the mixers' answers.

from libc.stdint cimport int16_t, int32_t, uint16_t, uint32_t

from bitrill._coders.common.cpu cimport unlikely
from bitrill._coders.mixing.logistic cimport MAX_LOGIT, clamp, squash
from bitrill._coders.mixing.memory cimport LINE, Journal, Layout, carve, touch


cdef extern from "network.h" nogil:
    void nudge_wide "bitrill_nudge_wide"(
        int16_t* weights, const int16_t* inputs, int count, int16_t step, int16_t limit
    )

cdef enum:
    INPUTS = 32  # a row of weights fills one cache line
    MIXERS = 6
    MOST_ROWS = 512
    WEIGHT_BITS = 14
    FIRST_WEIGHT = 1600
    MAX_WEIGHT = 24000  # keeps a row's sum within 32 bits
    MAX_USES = 65535
    VOTE_BITS = 16
    MAX_VOTE = 1 << 18
    NEGLIGIBLE_ERROR = 300


cdef struct Network:
    int16_t* weights
    uint16_t* uses  # of each row
    uint32_t rows_each
    int32_t votes[MIXERS]  # the second layer's weights, less an equal share


cdef struct Mixture:  # one bit on its way through the network
    int16_t inputs[INPUTS]
    uint32_t selectors[MIXERS]  # the first is always 0
    size_t rows[MIXERS]
    int32_t logits[MIXERS]
    int32_t logit


cdef inline void lay_out_network(Network* network, Layout* layout) noexcept nogil:
    network.rows_each = min(layout.memory // 8192, <size_t>MOST_ROWS)
    network.weights = <int16_t*>carve(layout, MIXERS * network.rows_each * LINE)
    network.uses = <uint16_t*>carve(layout, MIXERS * network.rows_each * sizeof(uint16_t))


cdef inline void use_row(Network* network, size_t row, Journal* journal) noexcept nogil:
    network.uses[row] += network.uses[row] < MAX_USES
    touch(journal, network.uses + row)
    touch(journal, network.weights + row * INPUTS)


cdef inline void start_row(Network* network, size_t row, Journal* journal) noexcept nogil:
    """A new row begins with what the first mixer's only row has learned."""
    cdef int i
    for i in range(INPUTS):
        network.weights[row * INPUTS + i] = network.weights[i] if row else FIRST_WEIGHT
    use_row(network, row, journal)


cdef inline int32_t weigh(const int16_t* weights, const int16_t* inputs) noexcept nogil:
    cdef int32_t i, total = 0
    for i in range(INPUTS):
        total += weights[i] * inputs[i]
    return clamp(total >> WEIGHT_BITS, MAX_LOGIT)


cdef inline void nudge(int16_t* weights, const int16_t* inputs, int16_t step) noexcept nogil:
    cdef int i
    for i in range(INPUTS):
        weights[i] = clamp(weights[i] + (inputs[i] * step + 16384 >> 15), MAX_WEIGHT)


cdef inline int32_t mix(Network* network, Mixture* mixture, Journal* journal) noexcept nogil:
    """The logit of a one, given the mixture's inputs and selectors."""
    cdef size_t row
    cdef int32_t i, total = 0
    for i in range(MIXERS):
        row = i * network.rows_each + (mixture.selectors[i] & network.rows_each - 1)
        if unlikely(network.uses[row] == 0):
            start_row(network, row, journal)
        mixture.rows[i] = row
        mixture.logits[i] = weigh(network.weights + row * INPUTS, mixture.inputs)
        total += mixture.logits[i] * (network.votes[i] + (1 << VOTE_BITS) // MIXERS >> 4)
    mixture.logit = clamp(total >> VOTE_BITS - 4, MAX_LOGIT)
    return mixture.logit


cdef inline int32_t error_of(int32_t logit, bint bit) noexcept nogil:
    return (bit << 16) - <int32_t>squash(logit)


cdef inline void train(
    Network* network, const Mixture* mixture, bint bit, Journal* journal, bint wide
) noexcept nogil:
    cdef int32_t i, logit, rate, step, error = error_of(mixture.logit, bit)
    cdef size_t row
    if -NEGLIGIBLE_ERROR <= error <= NEGLIGIBLE_ERROR:
        return
    for i in range(MIXERS):
        row, logit = mixture.rows[i], mixture.logits[i]
        network.votes[i] = clamp(network.votes[i] + (error * logit + 65536 >> 17), MAX_VOTE)
        rate = 52 + 102400U // (network.uses[row] + 640U)  # a young row learns faster
        step = error_of(logit, bit) * rate >> 9
        if wide:
            nudge_wide(network.weights + row * INPUTS, mixture.inputs, INPUTS, step, MAX_WEIGHT)
        else:
            nudge(network.weights + row * INPUTS, mixture.inputs, step)
        use_row(network, row, journal)
