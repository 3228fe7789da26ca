# The tree of `fgk` and `vitter`, and the two ways to update it.
#
# Nodes sit in one array from the root down, in order of falling weight, with siblings side by
# side (the sibling property). The literature numbers them the other way round. The last node is
# the 0-node, a leaf of weight 0 that stands for every byte not yet seen.
#
# The array is sorted by key: twice the weight, plus one for an internal node in Vitter's tree.
# That bit puts the leaves of a weight behind its internal nodes, which is Vitter's invariant.

from libc.stdint cimport UINT32_MAX, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from bitrill._coders.common.cpu cimport likely, unlikely

cdef enum:
    UNSEEN = 256  # the 0-node's symbol
    LEAF = 1 << 15  # marks a node's content as a symbol
    KEY_STEP = 2  # one unit of weight
    # Weights are halved when the root's reaches this. It keeps codes shorter than 32 bits.
    WEIGHT_LIMIT = 1 << 20

    # A climb takes this many steps without asking whether it has passed the root, since that
    # branch is unpredictable. Spare nodes above the root take up the surplus steps. They and the
    # root have even places, each behind a guard whose key no other can reach.
    BLIND_STEPS = 7
    ROOT = 2 * BLIND_STEPS + 2
    PLACES = ROOT + 2 * 256 + 1


cdef struct Tree:
    uint32_t[PLACES] key
    uint16_t[PLACES] parent  # belongs to the place: a node that moves gets a new parent
    uint16_t[PLACES] content  # LEAF | symbol, or the place of child 1, which child 0 follows
    uint16_t[UNSEEN + 1] leaf  # each symbol's place, or 0 if it has not been seen
    bint vitter


cdef struct Code:
    uint64_t bits
    size_t length


cdef inline void put_node(Tree* t, size_t place, uint32_t key, uint16_t content) noexcept nogil:
    t.key[place] = key
    t.content[place] = content
    if content & LEAF:
        t.leaf[content ^ LEAF] = place
    else:
        t.parent[content] = t.parent[content + 1] = place


cdef inline void build_tree(
    Tree* t, const uint8_t* symbols, const uint32_t* weights, int count
) noexcept nogil:
    """Make a Huffman tree of the 0-node and `symbols`, whose weights rise from 1 or more."""
    cdef int place, taken = 0
    cdef int last = ROOT + 2 * count
    cdef int pair = last - 1  # the lightest two siblings that have no parent yet
    cdef uint32_t joined = 0
    memset(t.leaf, 0, sizeof(t.leaf))
    for place in range(2, ROOT + 1, 2):
        t.key[place - 1] = UINT32_MAX
        t.key[place] = 0
        t.parent[place] = place - 2
    put_node(t, last, 0, LEAF | UNSEEN)
    for place in range(last - 1, ROOT - 1, -1):
        if pair > place:
            joined = (t.key[pair] & ~1U) + (t.key[pair + 1] & ~1U) + t.vitter
        if pair > place and (taken == count or joined <= KEY_STEP * weights[taken]):
            put_node(t, place, joined, pair)
            pair -= 2
        else:
            put_node(t, place, KEY_STEP * weights[taken], LEAF | symbols[taken])
            taken += 1


cdef inline void halve_weights(Tree* t) noexcept nogil:
    cdef uint8_t[256] symbols
    cdef uint32_t[256] weights
    cdef int place, count = 0
    for place in range(t.leaf[UNSEEN] - 1, ROOT, -1):
        if t.content[place] & LEAF:
            symbols[count] = t.content[place] ^ LEAF
            weights[count] = (t.key[place] // KEY_STEP + 1) // 2
            count += 1
    build_tree(t, symbols, weights, count)


cdef inline size_t split_zero_node(Tree* t, uint8_t symbol) noexcept nogil:
    """Give the 0-node two children of weight 0: the symbol's leaf, returned, and a new 0-node."""
    cdef size_t place = t.leaf[UNSEEN]
    put_node(t, place, t.vitter, place + 1)
    put_node(t, place + 1, 0, LEAF | symbol)
    put_node(t, place + 2, 0, LEAF | UNSEEN)
    return place + 1


cdef inline size_t block_leader(const Tree* t, size_t place) noexcept nogil:
    """The first place with the same key."""
    cdef uint32_t key = t.key[place]
    while place > ROOT + 8 and t.key[place - 8] == key:
        place -= 8
    while t.key[place - 1] == key:
        place -= 1
    return place


cdef inline void interchange(Tree* t, size_t one, size_t other) noexcept nogil:
    """Swap two subtrees with the same key."""
    cdef uint16_t content = t.content[one]
    put_node(t, one, t.key[one], t.content[other])
    put_node(t, other, t.key[one], content)


cdef inline size_t step_fgk(Tree* t, size_t place) noexcept nogil:
    """Move a node to the head of its block and add one to its weight. Return its parent."""
    cdef size_t leader = block_leader(t, place)
    # Only the 0-node's sibling weighs as much as its parent.
    if leader != t.parent[place]:
        interchange(t, place, leader)
        place = leader
    t.key[place] += KEY_STEP
    return t.parent[place]


cdef inline size_t slide_and_increment(Tree* t, size_t place) noexcept nogil:
    """Add one to a block leader's weight, and return the node whose weight must follow.

    A leaf slides ahead of the internal nodes of its old weight, and an internal node ahead of the
    leaves of its new weight.
    """
    cdef uint32_t key = t.key[place] + KEY_STEP
    cdef uint16_t content
    cdef size_t former_parent = t.parent[place]
    if t.key[place - 1] >= key:
        t.key[place] = key
        return former_parent
    content = t.content[place]
    while t.key[place - 1] < key:
        put_node(t, place, t.key[place - 1], t.content[place - 1])
        place -= 1
    put_node(t, place, key, content)
    return t.parent[place] if content & LEAF else former_parent


cdef inline size_t step_vitter(Tree* t, size_t place) noexcept nogil:
    """One step of Vitter's algorithm Lambda. Return the node whose weight must follow."""
    cdef size_t leader
    if not t.content[place] & LEAF:
        return slide_and_increment(t, place)  # the algorithm reaches only a leader
    leader = block_leader(t, place)
    interchange(t, place, leader)
    if leader + 1 != t.leaf[UNSEEN]:
        return slide_and_increment(t, leader)
    # The 0-node's sibling goes last, or it would slide ahead of its own parent.
    place = t.parent[leader]
    while place >= ROOT:
        place = slide_and_increment(t, place)
    slide_and_increment(t, leader)
    return place


cdef inline void update_tree(Tree* t, size_t place) noexcept nogil:
    """Add one to the weight of a leaf and of each node above it."""
    cdef uint32_t key
    while True:
        for _ in range(BLIND_STEPS):
            key = t.key[place] + KEY_STEP
            # Both algorithms leave a node in its place unless its new key would be out of order.
            if unlikely(t.key[place - 1] < key):
                place = step_vitter(t, place) if t.vitter else step_fgk(t, place)
                break
            t.key[place] = key
            place = t.parent[place]
        if likely(place <= ROOT):
            break
    t.key[ROOT] += KEY_STEP * (place == ROOT)  # it never moves, so it needs no step
    if unlikely(t.key[ROOT] >= KEY_STEP * WEIGHT_LIMIT):
        halve_weights(t)


cdef inline Code code_at(const Tree* t, size_t place) noexcept nogil:
    cdef Code code = Code(0, 0)
    cdef uint64_t bits
    cdef int step
    while True:
        bits = 0
        for step in range(BLIND_STEPS):
            bits |= (place & 1) << step
            place = t.parent[place]
        code.bits |= bits << code.length
        code.length += BLIND_STEPS
        if likely(place <= ROOT):
            code.length -= (ROOT - place) // 2
            return code
