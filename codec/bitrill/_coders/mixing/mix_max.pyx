"""`mix-max`: context mixing bit by bit. docs/format/mix-max.md specifies it.

A byte that the gate is sure of takes one cheap decision. For each bit of any other, sixteen
contexts and four guesses each give a state, the states' meanings are mixed, and the mix is refined.
"""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t

from bitrill._coders.common.cpu cimport prefetch, wide_void
from bitrill._coders.mixing.base cimport MixingKernel
from bitrill._coders.mixing.bit_history cimport (
    LAST_UNANIMOUS, NEXT_HISTORY, HistoryTable, find_histories, lay_out_histories,
    prefetch_histories,
)
from bitrill._coders.mixing.channel cimport BlockEnds, Channel, code_bit, finish_byte, next_byte
from bitrill._coders.mixing.contexts cimport (
    CONTEXTS, binary_contexts, column_of, gate_context, text_contexts,
)
from bitrill._coders.mixing.counters cimport chance_of
from bitrill._coders.mixing.gate cimport Gate, Verdict, consult, lay_out_gate, settle
from bitrill._coders.mixing.guesses cimport (
    ABOVE, ECHO, GUESSES, LATEST, LONG, Guess, favourite_of, guess_above, guess_by_match,
    guess_echo, state_of,
)
from bitrill._coders.mixing.logistic cimport squash, stretch
from bitrill._coders.mixing.meanings cimport PREFIX, SOURCES, Meanings, mature, revise
from bitrill._coders.mixing.memory cimport Journal, Layout, carve, combine, touch_range
from bitrill._coders.mixing.network cimport INPUTS, Mixture, Network, lay_out_network, mix, train
from bitrill._coders.mixing.past cimport (
    Past, anticipate, back, follow_past, is_binary, last_byte, lay_out_past,
)
from bitrill._coders.mixing.prose cimport kind_of
from bitrill._coders.mixing.refiner cimport (
    Refinement, Refiner, correct, curve_of, lay_out_refiner, refine,
)

cdef enum:
    SURE = 65150  # the gate's chance from which a byte is not mixed
    BIAS = INPUTS - 1


cdef struct Model:
    Past past
    BlockEnds ends
    Gate gate
    HistoryTable table
    Meanings meanings[2]  # for text, and for binary files
    Network networks[2]
    Refiner refiner


cdef struct Clues:  # what is known about a byte before it is mixed
    bint binary
    Guess guesses[GUESSES]
    uint32_t contexts[CONTEXTS]
    uint32_t last
    uint32_t place  # in the message or the row
    uint32_t kind  # of the last byte; only in text
    uint32_t two_above  # only in binary files
    int32_t rate


cdef struct Bit:  # which bit of the byte is next
    int shift
    uint32_t prefix  # the byte's bits so far, after a leading one
    uint32_t branch  # the same for the nibble
    uint8_t* histories[CONTEXTS]  # each context's slot for the nibble


cdef inline void gather_clues(Model* model, Clues* clues) noexcept nogil:
    cdef const Past* past = &model.past
    cdef int i
    clues.guesses[<int>ABOVE] = guess_above(past, clues.binary, favourite_of(clues.guesses))
    clues.guesses[<int>ECHO] = guess_echo(past)
    clues.last = last_byte(past)
    clues.kind = kind_of(clues.last)
    clues.two_above = back(past, 2 * past.stride.length)
    clues.rate = mature(&model.meanings[clues.binary])
    if clues.binary:
        binary_contexts(past, clues.guesses, clues.contexts)
        clues.place = column_of(past) & 31
    else:
        text_contexts(past, clues.guesses, clues.contexts)
        clues.place = combine(past.fields.shape, 0) >> 23
    for i in range(CONTEXTS):
        clues.contexts[i] = combine(clues.contexts[i], 0)


cdef inline uint32_t slot_key(const Clues* clues, int context, uint32_t prefix) noexcept nogil:
    return combine(clues.contexts[context], 64 * context + 32 * clues.binary + prefix)


cdef inline void prefetch_slots(Model* model, const Clues* clues, uint32_t prefix) noexcept nogil:
    cdef int i
    for i in range(CONTEXTS):
        prefetch_histories(&model.table, slot_key(clues, i, prefix))


cdef inline void select_rows(
    const Clues* clues, const Bit* at, const uint32_t* states, uint32_t* selectors
) noexcept nogil:
    cdef const uint32_t* guessed = states + CONTEXTS
    cdef int i, leader = LONG if guessed[<int>LONG] else LATEST
    cdef uint32_t support = clues.guesses[leader].support if guessed[leader] else 0
    cdef uint32_t above_says = (guessed[<int>ABOVE] != 0) + (guessed[<int>ABOVE] & 1)
    cdef uint32_t orders_seen = 0, others_seen = 0, above, before
    cdef bint echoes
    for i in range(4):
        orders_seen += states[i] != 0
        others_seen |= (states[4 + i] != 0) << i
    selectors[0] = 0
    selectors[1] = at.prefix
    selectors[2] = clues.last
    selectors[3] = 48 * orders_seen + 16 * above_says + support
    if clues.binary:
        above = (clues.guesses[<int>ABOVE].byte & 255) << 1 >> at.shift & 7
        before = ((clues.last - 1) << 7 - at.shift) + at.prefix & 3
        selectors[4] = clues.place << 3 | at.shift
        selectors[5] = above << 3 | (clues.two_above >> at.shift & 1) << 2 | before
    else:
        echoes = clues.guesses[<int>ECHO].support & (guessed[<int>ECHO] != 0)
        selectors[4] = clues.place
        selectors[5] = clues.kind << 6 | (at.shift > 3) << 5 | echoes << 4 | others_seen


cdef inline bint code_mixed_bit(
    Model* model, Channel* channel, Journal* journal,
    const Clues* clues, const Bit* at, bint bit, bint wide,
) noexcept nogil:
    cdef Network* network = &model.networks[clues.binary]
    cdef Meanings* meanings = &model.meanings[clues.binary]
    cdef uint16_t* curve = curve_of(&model.refiner, clues.last << 8 | at.prefix)
    cdef uint32_t states[SOURCES]
    cdef uint32_t* chances[SOURCES]
    cdef Mixture mixture
    cdef int32_t i, rate = clues.rate
    prefetch(curve)

    for i in range(CONTEXTS):
        states[i] = at.histories[i][at.branch]
        chances[i] = &meanings.chances[i][states[i]]
        mixture.inputs[i] = stretch(chances[i][0] >> 16)
    for i in range(GUESSES):
        states[CONTEXTS + i] = state_of(&clues.guesses[i], at.prefix, at.shift)
    states[<int>PREFIX] = at.prefix
    for i in range(CONTEXTS, SOURCES):
        chances[i] = &meanings.chances[i][states[i]]
        mixture.inputs[i] = stretch(chances[i][0] >> 16)
    # The first contexts speak twice when their history is unanimous, as that earns extra trust.
    for i in range(BIAS - SOURCES):
        mixture.inputs[SOURCES + i] = mixture.inputs[i] * (states[i] <= LAST_UNANIMOUS)
    mixture.inputs[<int>BIAS] = 256
    select_rows(clues, at, states, mixture.selectors)
    cdef int32_t logit = mix(network, &mixture, journal)
    cdef Refinement refined = refine(curve, logit)

    bit = code_bit(channel, bit, 3 * refined.chance + squash(logit) >> 2)

    correct(&refined, bit, journal)
    train(network, &mixture, bit, journal, wide)
    cdef const uint8_t* following = NEXT_HISTORY[bit]
    for i in range(CONTEXTS):
        at.histories[i][at.branch] = following[states[i]]
        revise(chances[i], bit, rate)
    for i in range(CONTEXTS, SOURCES):
        revise(chances[i], bit, rate)
    return bit


cdef inline uint32_t code_mixed_byte(
    Model* model, Channel* channel, Journal* journal, Clues* clues, uint32_t byte, bint wide
) noexcept nogil:
    cdef Bit at
    cdef int i, half
    cdef bint bit
    gather_clues(model, clues)
    at.prefix, at.shift = 1, 8
    for half in range(2):
        if half == 0 or channel.decoding:
            prefetch_slots(model, clues, at.prefix)
        for i in range(CONTEXTS):
            at.histories[i] = find_histories(&model.table, slot_key(clues, i, at.prefix), journal)
        if half == 0 and not channel.decoding:  # an encoder need not wait for the first nibble
            prefetch_slots(model, clues, 16 + (byte >> 4))
        at.branch = 1
        while at.branch < 16:
            at.shift -= 1
            bit = code_mixed_bit(model, channel, journal, clues, &at, byte >> at.shift & 1, wide)
            at.prefix += at.prefix + bit
            at.branch += at.branch + bit
    return at.prefix & 255


cdef inline void code_byte(
    Model* model, Channel* channel, Journal* journal, bint wide
) noexcept nogil:
    cdef Past* past = &model.past
    cdef Clues clues
    clues.binary = is_binary(past)
    clues.guesses[<int>LONG] = guess_by_match(past, &past.long_match)
    clues.guesses[<int>LATEST] = guess_by_match(past, &past.latest_match)
    cdef uint32_t byte = next_byte(channel)
    cdef uint32_t favourite = favourite_of(clues.guesses)
    anticipate(past, favourite if channel.decoding else byte)
    cdef Verdict verdict = consult(
        &model.gate, gate_context(past, clues.binary, favourite), past.long_match.length
    )
    cdef uint32_t chance = chance_of(verdict.odds)
    if chance >= SURE and code_bit(channel, byte == favourite, chance):
        byte = favourite
    else:
        byte = code_mixed_byte(model, channel, journal, &clues, byte, wide)
    settle(verdict, byte == favourite, journal)
    follow_past(past, byte, finish_byte(channel, byte, &model.ends, journal), journal)


cdef inline void code_bytes(
    Model* model, Channel* channel, Journal* journal, bint wide
) noexcept nogil:
    touch_range(journal, model, sizeof(Model))
    while not channel.ended:
        code_byte(model, channel, journal, wide)


cdef wide_void code_bytes_wide(Model* model, Channel* channel, Journal* journal) noexcept nogil:
    code_bytes(model, channel, journal, True)


cdef class MixMax(MixingKernel):
    cdef Model* model

    cdef void lay_out(self, Layout* layout) noexcept:
        cdef size_t capped = min(layout.memory, <size_t>(16 << 20))  # keeps hot tables in cache
        cdef Model* model = <Model*>carve(layout, sizeof(Model))
        self.model = model
        lay_out_past(&model.past, layout, capped)
        lay_out_gate(&model.gate, layout, capped // 64)
        lay_out_network(&model.networks[0], layout)
        lay_out_network(&model.networks[1], layout)
        lay_out_refiner(&model.refiner, layout, min(layout.memory // 16, <size_t>(4 << 20)))
        if layout.memory >= 64 << 20:
            lay_out_histories(&model.table, layout, layout.memory // 4 * 3)
        else:
            lay_out_histories(&model.table, layout, layout.memory // 8 * 5 - (64 << 10))

    cdef void code_block(self, Channel* channel) noexcept nogil:
        if self.wide:
            code_bytes_wide(self.model, channel, self.journal)
        else:
            code_bytes(self.model, channel, self.journal, False)
