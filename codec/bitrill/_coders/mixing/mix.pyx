"""`mix`: context mixing, made for messages. docs/format/mix.md specifies it.

The match model expects a byte. Where the gate is sure of it, one cheap decision confirms it. Any
other byte is two nibbles, and a second gate often confirms the first as cheaply. What is left is
mixed from six contexts and two guesses.
"""

from libc.stdint cimport uint32_t

from bitrill._coders.common.cpu cimport likely, wide_void
from bitrill._coders.mixing.base cimport MixingKernel
from bitrill._coders.mixing.channel cimport BlockEnds, Channel, code_bit, finish_byte, next_byte
from bitrill._coders.mixing.counters cimport chance_of
from bitrill._coders.mixing.fields cimport Fields, follow_fields
from bitrill._coders.mixing.gate cimport Gate, Verdict, consult, lay_out_gate, settle
from bitrill._coders.mixing.groups cimport (
    DIGITS, SPELLING, Groups, consult_groups, expected_group, group_of, lay_out_groups,
    settle_group,
)
from bitrill._coders.mixing.logistic cimport stretch
from bitrill._coders.mixing.match cimport (
    MAX_AGREEMENT, History, Index, Match, agreement, append, byte_at, consider, exchange,
    follow_match, lay_out_history, lay_out_index,
)
from bitrill._coders.mixing.memory cimport (
    Journal, Layout, carve, combine, hash_bytes, pick, scatter, touch_range,
)
from bitrill._coders.mixing.nibble_mixer cimport INPUTS, Mixer, code_nibble, train
from bitrill._coders.mixing.places cimport Places, enter_place, follow_word, lay_out_places
from bitrill._coders.mixing.slots cimport (
    Lanes, SlotTable, choose_slot, draw_lot, evidence_in, holds, lay_out_slots, locate, visits,
)

cdef enum:
    CONTEXTS = 6
    GUESSES = 2
    SURE = 59392  # the gate's chance from which a byte is not mixed
    SURE_OF_GROUP = 61440
    RULED_OUT = 15  # the gate's grade when it was sure and wrong
    MATCH_ORDER = 5
    GUESS_STATES = 48


cdef struct Guessed:  # what has come of a guess at a nibble
    Lanes weights
    Lanes outcomes[16]  # by the guessed value


cdef struct Tables:
    Guessed guessed[GUESS_STATES][2]
    Guessed guessed_wrong[GUESSES]  # by the group, where the guess had another
    Lanes weights[3][2][CONTEXTS][9]  # by the kind of nibble, by support and by visits
    BlockEnds ends


cdef struct Model:
    Fields fields
    History history
    Match match
    Index index
    Places places
    Gate gate
    Groups groups
    SlotTable slots
    Tables* tables
    Lanes* rows  # of weights, in pairs: for the group, and for the place in it
    uint32_t row_pairs


cdef struct Clues:  # what is known about a byte before it is mixed
    uint32_t spot  # in the message's structure
    uint32_t row
    uint32_t contexts[CONTEXTS]
    uint32_t guesses[GUESSES]  # as they are spelled
    uint32_t states[GUESSES]  # how far each guess can be trusted


cdef inline void gather_clues(const Model* model, uint32_t grade, Clues* clues) noexcept nogil:
    cdef const Fields* fields = &model.fields
    cdef const History* history = &model.history
    cdef uint32_t echo_at = history.position - model.places.echo
    cdef uint32_t echo_length = min(agreement(history, echo_at), 2U) if fields.word_length else 3
    clues.guesses[0] = SPELLING[byte_at(history, model.match.position)]
    clues.states[0] = 2 * grade + (model.match.length >= 8)
    clues.guesses[1] = SPELLING[byte_at(history, echo_at)]
    clues.states[1] = 32 + 4 * model.places.echo_trust + echo_length

    cdef uint32_t recent = <uint32_t>history.latest
    cdef uint32_t above_at = history.position - model.places.above
    cdef bint is_like_above = agreement(history, above_at) > fields.word_length
    clues.spot = combine(fields.shape, fields.word_length)
    clues.contexts[0] = recent & 0xFF
    clues.contexts[1] = recent & 0xFFFF
    clues.contexts[2] = recent & 0xFFFFFF
    clues.contexts[3] = clues.spot
    # Structure is seldom of use where words are, so two kinds of data share each of these.
    if is_like_above or fields.outline & 255 == c'0':
        clues.contexts[4] = combine(clues.spot, 2 * byte_at(history, above_at) + is_like_above)
    else:
        clues.contexts[4] = fields.word or recent & 0xFF
    if fields.subject and fields.word_length < 3:
        clues.contexts[5] = combine(combine(fields.subject, fields.column), fields.value)
    else:
        clues.contexts[5] = combine(0, recent)
    clues.row = pick(combine(fields.shape, min(fields.word_length, 3U)), model.row_pairs)


cdef inline void hear_guess(
    Mixer* mixer, Tables* tables, const Clues* clues, int which, bint half, uint32_t group
) noexcept nogil:
    cdef uint32_t guess = clues.guesses[which]
    cdef Guessed* guessed = &tables.guessed[clues.states[which]][half]
    cdef uint32_t nibble = guess & 15 if half else guess >> 4
    if half and guess >> 4 != group:
        guessed, nibble = &tables.guessed_wrong[which], group
    mixer.evidence[CONTEXTS + which] = mixer.slots[CONTEXTS + which] = &guessed.outcomes[nibble]
    mixer.own_weights[CONTEXTS + which] = &guessed.weights
    mixer.keys[CONTEXTS + which] = 0


cdef inline uint32_t code_half(
    Model* model, Mixer* mixer, Channel* channel, Journal* journal, const Clues* clues,
    bint half, uint32_t group, uint32_t nibble, bint wide,
) noexcept nogil:
    """Code the byte's group, or with `half` its place in `group`."""
    cdef uint32_t keys[CONTEXTS]
    cdef Lanes* pairs[CONTEXTS]
    cdef int i, support = 0
    for i in range(CONTEXTS):
        keys[i] = scatter(clues.contexts[i] + (<uint32_t>(32 * i + 16 * half + group) << 24))
        pairs[i] = locate(&model.slots, keys[i])
    train(mixer, journal, wide)  # put off until now, to pass the wait for those slots

    for i in range(CONTEXTS):
        mixer.keys[i] = keys[i]
        mixer.slots[i] = choose_slot(pairs[i], keys[i], draw_lot(model.history.position))
        mixer.evidence[i] = evidence_in(&model.slots, mixer.slots[i], keys[i])
        support += holds(mixer.slots[i], keys[i])
    cdef Lanes[9]* weights = model.tables.weights[half + (group == DIGITS)][support >= CONTEXTS - 1]
    for i in range(CONTEXTS):
        mixer.own_weights[i] = &weights[i][visits(mixer.evidence[i]) + 1 >> 1]
    for i in range(GUESSES):
        hear_guess(mixer, model.tables, clues, i, half, group)
    mixer.row = &model.rows[(2 * clues.row + half) * INPUTS]
    return code_nibble(mixer, channel, nibble, wide)


cdef inline uint32_t code_mixed(
    Model* model, Mixer* mixer, Channel* channel, Journal* journal,
    uint32_t grade, uint32_t byte, bint wide,
) noexcept nogil:
    cdef Clues clues
    gather_clues(model, grade, &clues)
    cdef uint32_t last_group = group_of(model.history.latest & 255)
    cdef Verdict verdict = consult_groups(
        &model.groups, combine(clues.spot, last_group), last_group, clues.guesses[0] >> 4
    )
    cdef uint32_t group = expected_group(verdict), chance = chance_of(verdict.odds)
    cdef uint32_t spelled = SPELLING[byte]
    if chance < SURE_OF_GROUP or not code_bit(channel, spelled >> 4 == group, chance):
        group = code_half(model, mixer, channel, journal, &clues, False, 0, spelled >> 4, wide)
    settle_group(verdict, group, journal)
    spelled = code_half(model, mixer, channel, journal, &clues, True, group, spelled & 15, wide)
    return SPELLING[group << 4 | spelled]


cdef inline void follow_byte(
    Model* model, Channel* channel, Journal* journal, uint32_t byte, bint was_mixed
) noexcept nogil:
    cdef History* history = &model.history
    cdef Match* match = &model.match
    cdef uint32_t candidate, length
    cdef bint ends_message = finish_byte(channel, byte, &model.tables.ends, journal)
    append(history, byte, journal)
    if not follow_fields(&model.fields, byte, ends_message):
        enter_place(&model.places, history, model.fields.shape, journal)
        if match.length < MAX_AGREEMENT:
            # After a field that differed, the message above is the likeliest to agree again.
            candidate = history.position - model.places.above
            length = agreement(history, candidate)
            if length >= match.length:
                match.position, match.length = candidate, length
    elif was_mixed:
        follow_word(&model.places, history, model.fields.word, journal)
    if was_mixed:
        candidate = exchange(
            &model.index, hash_bytes(history.latest, MATCH_ORDER), history.position, journal
        )
        if match.length < MAX_AGREEMENT:
            consider(match, history, candidate)


cdef inline void code_byte(
    Model* model, Mixer* mixer, Channel* channel, Journal* journal, bint wide
) noexcept nogil:
    cdef const Fields* fields = &model.fields
    cdef uint32_t byte = next_byte(channel)
    cdef uint32_t expected = byte_at(&model.history, model.match.position)
    cdef uint32_t key = combine(fields.shape + fields.word_length, fields.outline << 8 | expected)
    cdef Verdict verdict = consult(&model.gate, key, model.match.length)
    cdef uint32_t grade, chance = chance_of(verdict.odds)
    # Two tails, so that the compiler drops from the first all that only a miss needs.
    if likely(chance >= SURE and code_bit(channel, byte == expected, chance)):
        settle(verdict, True, journal)
        follow_match(&model.match, True)
        follow_byte(model, channel, journal, expected, False)
    else:
        grade = max(0, stretch(chance) + 640 >> 7) if chance < SURE else RULED_OUT
        byte = code_mixed(model, mixer, channel, journal, grade, byte, wide)
        settle(verdict, byte == expected, journal)
        follow_match(&model.match, byte == expected)
        follow_byte(model, channel, journal, byte, True)


cdef inline void code_bytes(
    Model* stored, Channel* given, Journal* arena_journal, bint decoding, bint recording, bint wide
) noexcept nogil:
    """The compiler makes a loop for each call's flags."""
    # It can see that no write to a table changes these copies.
    cdef Model model = stored[0]
    cdef Channel channel = given[0]
    cdef Journal journal = arena_journal[0]
    channel.decoding, journal.recording = decoding, recording
    cdef Mixer mixer
    mixer.leaf = 0
    while not channel.ended:
        code_byte(&model, &mixer, &channel, &journal, wide)
    train(&mixer, &journal, wide)
    stored[0] = model
    given[0] = channel
    touch_range(&journal, stored, sizeof(Model))


cdef wide_void code_bytes_wide(Model* model, Channel* channel, Journal* journal) noexcept nogil:
    if journal.recording:
        code_bytes(model, channel, journal, channel.decoding, True, True)
    elif channel.decoding:
        code_bytes(model, channel, journal, True, False, True)
    else:
        code_bytes(model, channel, journal, False, False, True)


cdef class Mix(MixingKernel):
    cdef Model* model

    cdef void lay_out(self, Layout* layout) noexcept:
        cdef size_t memory = layout.memory
        cdef size_t capped = min(memory, <size_t>(4 << 20))  # some tables gain nothing beyond it
        cdef Model* model = <Model*>carve(layout, sizeof(Model))
        self.model = model
        model.tables = <Tables*>carve(layout, sizeof(Tables))
        model.row_pairs = capped >> 14
        model.rows = <Lanes*>carve(layout, model.row_pairs * 2 * INPUTS * sizeof(Lanes))
        lay_out_places(&model.places, layout, capped // 64)
        lay_out_gate(&model.gate, layout, memory // 32)
        lay_out_groups(&model.groups, layout, capped // 128)
        lay_out_index(&model.index, layout, memory // 32)
        lay_out_history(&model.history, layout, memory // 4)
        lay_out_slots(&model.slots, layout, memory // 64 * 39 - (80 << 10))

    cdef void code_block(self, Channel* channel) noexcept nogil:
        cdef Journal* journal = self.journal
        if self.wide:
            code_bytes_wide(self.model, channel, journal)
        else:
            code_bytes(self.model, channel, journal, channel.decoding, journal.recording, False)
