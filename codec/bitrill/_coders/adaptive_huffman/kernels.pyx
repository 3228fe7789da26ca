"""Adaptive Huffman coding, by FGK and Vitter. The tree is updated after every byte."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from bitrill._coders.common.bits cimport (
    BitReader,
    BitWriter,
    finish_with_stop_bit,
    peek_bits,
    start_reading,
    start_writing,
    stop_bit_position,
    write_bits,
)
from bitrill._coders.common.cpu cimport likely, unlikely
from bitrill._coders.adaptive_huffman.tree cimport (
    KEY_STEP,
    LEAF,
    ROOT,
    UNSEEN,
    Code,
    Tree,
    build_tree,
    code_at,
    split_zero_node,
    update_tree,
)
from bitrill._coders.common.kernel cimport MAX_BLOCK, Kernel

from bitrill._coders.common.priors import scale_counts

cdef enum:
    # A codebook counts for as much as this many bytes of the stream itself.
    PRIOR_WEIGHT = 1 << 14
    HINT_BITS = 11


cdef struct Hint:
    uint16_t place
    uint16_t length


cdef inline Code encode_byte(Tree* t, uint8_t byte) noexcept nogil:
    """Update the tree, and return the byte's code in the tree as it was."""
    cdef size_t place = t.leaf[byte]
    cdef Code code
    if likely(place != 0):
        code = code_at(t, place)
    else:
        code = code_at(t, t.leaf[UNSEEN])
        code = Code(code.bits << 8 | byte, code.length + 8)
        place = split_zero_node(t, byte)
    update_tree(t, place)
    return code


cdef inline bint is_right(const Tree* t, Hint hint, uint64_t window) noexcept nogil:
    if unlikely(not t.content[hint.place] & LEAF or hint.place >= t.leaf[UNSEEN]):
        return False
    cdef Code code = code_at(t, hint.place)
    # Comparing in one word keeps the compiler from making the next byte wait for the climb's
    # length, when it has the hint's already.
    return (code.length ^ hint.length) | (code.bits ^ window >> (64 - hint.length)) == 0


cdef inline Hint descend(const Tree* t, uint64_t window) noexcept nogil:
    """The leaf whose code is at the top of `window`."""
    cdef size_t place = ROOT, length = 0
    while not t.content[place] & LEAF:
        place = t.content[place] + 1 - (window >> 63)
        window <<= 1
        length += 1
    return Hint(place, length)


cdef inline void remember(Hint* hints, uint64_t window, Hint hint) noexcept nogil:
    cdef size_t index, count = 1 << HINT_BITS >> min(hint.length, <uint16_t>HINT_BITS)
    hints += window >> (64 - HINT_BITS) & -count
    for index in range(count):
        hints[index] = hint


cdef class AdaptiveHuffman(Kernel):
    cdef Tree tree
    cdef Tree tree_before_record
    # The leaf that each run of bits led to last time. Climbing from it to check it overlaps
    # with the next byte, as descending cannot, and nothing has to tend it when the tree changes.
    cdef Hint[1 << HINT_BITS] hints

    def __cinit__(self):
        self.tree.vitter = isinstance(self, Vitter)
        build_tree(&self.tree, NULL, NULL, 0)

    @staticmethod
    def footprint():
        return AdaptiveHuffman.__basicsize__

    cdef Py_ssize_t encode_block(
        self, const uint8_t* block, Py_ssize_t size, uint8_t* payload, Py_ssize_t room
    ) noexcept nogil:
        cdef BitWriter w
        cdef Code code
        cdef Py_ssize_t index
        start_writing(&w, payload, room)
        for index in range(size):
            code = encode_byte(&self.tree, block[index])
            write_bits(&w, code.bits, code.length)
        return finish_with_stop_bit(&w)

    cdef void learn_block(self, const uint8_t* block, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(size):
            encode_byte(&self.tree, block[index])

    cdef Py_ssize_t decode_block(
        self, const uint8_t* payload, Py_ssize_t size, uint8_t* block
    ) noexcept nogil:
        cdef Tree* t = &self.tree
        cdef Py_ssize_t count = 0, end = stop_bit_position(payload, size)
        cdef BitReader r
        cdef uint64_t window
        cdef Hint hint
        cdef uint8_t byte
        if end < 0:
            return self.fail("it has no stop bit")
        start_reading(&r, payload, size)
        # What is left of the last window is enough for a hint, and is ready sooner than the next.
        cdef uint64_t ahead = peek_bits(&r)
        while r.position < end:
            if unlikely(count == MAX_BLOCK):
                return self.fail("it expands to more than a block")
            window = peek_bits(&r)
            hint = self.hints[ahead >> (64 - HINT_BITS)]
            if unlikely(not is_right(t, hint, window)):
                hint = descend(t, window)
                if hint.place != t.leaf[UNSEEN]:
                    remember(self.hints, window, hint)
                else:
                    byte = window << hint.length >> 56
                    if t.leaf[byte] != 0:
                        return self.fail("a byte is introduced twice")
                    hint = Hint(split_zero_node(t, byte), hint.length + 8)
            r.position += hint.length
            ahead = window << hint.length
            block[count] = t.content[hint.place] ^ LEAF
            count += 1
            update_tree(t, hint.place)
        if r.position != end:
            return self.fail("it ends inside a code")
        return count

    cdef int begin_record(self, Py_ssize_t most_bytes) except -1 nogil:
        self.tree_before_record = self.tree
        return 0

    cdef int undo_record(self) except -1 nogil:
        self.tree = self.tree_before_record
        return 0

    def prime(self, codebook, /):
        cdef uint8_t[256] symbols
        cdef uint32_t[256] weights
        scaled = scale_counts(codebook.counts, PRIOR_WEIGHT)
        leaves = sorted([(scaled[byte], byte) for byte in range(256) if scaled[byte]])
        for index, (weight, byte) in enumerate(leaves):
            weights[index] = weight
            symbols[index] = byte
        self.claim()
        build_tree(&self.tree, symbols, weights, len(leaves))
        self.busy = False

    def copy(self):
        cdef AdaptiveHuffman twin = type(self)()
        twin.tree = self.tree
        return twin

    def trace(self, uint8_t byte, /):
        self.claim()
        cdef bint is_new = self.tree.leaf[byte] == 0
        cdef Code code = encode_byte(&self.tree, byte)
        self.busy = False
        digits = f"{code.bits:0{code.length}b}"
        return (digits[:code.length - 8], digits[code.length - 8:]) if is_new else (digits, "")

    def nodes(self):
        cdef const Tree* t = &self.tree
        cdef int place
        nodes = []
        for place in range(ROOT, t.leaf[UNSEEN] + 1):
            weight, content = t.key[place] // KEY_STEP, t.content[place]
            if content & LEAF:
                byte = content ^ LEAF
                nodes.append((weight, None if byte == UNSEEN else byte, None))
            else:
                nodes.append((weight, None, content - ROOT))
        return nodes


cdef class Fgk(AdaptiveHuffman):
    pass


cdef class Vitter(AdaptiveHuffman):
    pass
