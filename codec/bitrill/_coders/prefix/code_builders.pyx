"""Ways to choose the lengths of a prefix code, from weights in ascending order."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from array import array

cdef enum:
    LONGEST_LIMIT = 64


cdef void sort_keys(uint32_t* keys, Py_ssize_t count, int shift, uint32_t* spare) noexcept nogil:
    """A stable radix sort on the 16 bits from `shift` up."""
    cdef uint16_t[2][256] places
    cdef Py_ssize_t index
    cdef uint16_t low = 0, high = 0
    cdef uint8_t digit
    memset(places, 0, sizeof(places))
    for index in range(count):
        places[0][keys[index] >> shift & 255] += 1
        places[1][keys[index] >> (shift + 8) & 255] += 1
    for index in range(256):
        places[0][index], low = low, low + places[0][index]
        places[1][index], high = high, high + places[1][index]
    for index in range(count):
        digit = keys[index] >> shift
        spare[places[0][digit]] = keys[index]
        places[0][digit] += 1
    for index in range(count):
        digit = spare[index] >> (shift + 8)
        keys[places[1][digit]] = spare[index]
        places[1][digit] += 1


cdef int rank_bytes(const uint32_t* counts, uint8_t* symbols, uint64_t* weights) noexcept nogil:
    """List a block's bytes and their counts, by count and then by value. Return how many."""
    cdef uint32_t[256] keys, spare
    cdef int count = 0, index
    for index in range(256):
        keys[count] = counts[index] << 8 | index
        count += counts[index] != 0
    # Only a block's sole byte can have a count beyond the 16 bits.
    sort_keys(keys, count, 8, spare)
    for index in range(count):
        symbols[index] = keys[index] & 255
        weights[index] = keys[index] >> 8
    return count


cdef void shannon_fano_lengths(
    const uint64_t* weights, Py_ssize_t count, int depth, uint8_t* lengths
) noexcept nogil:
    """Fano's method: part the heavy from the light as evenly as can be, and again in each part."""
    cdef Py_ssize_t cut = count - 1, index
    cdef uint64_t total = 0, heavy = weights[cut]
    if count == 1:
        lengths[0] = depth
        return
    for index in range(count):
        total += weights[index]
    while 2 * heavy + weights[cut - 1] < total:
        cut -= 1
        heavy += weights[cut]
    shannon_fano_lengths(weights, cut, depth + 1, lengths)
    shannon_fano_lengths(weights + cut, count - cut, depth + 1, lengths + cut)


cdef int huffman_lengths(
    const uint64_t* weights, Py_ssize_t count, uint8_t* lengths, uint64_t* nodes
) noexcept nogil:
    """Huffman's algorithm, in place as Moffat and Katajainen do it. Return the longest length.

    A leaf wins a tie against a merged node. That is bottom merging, which gives the shallowest of
    the optimal codes. `nodes[i]` is the i-th merged node's weight, then its parent, then its depth.
    """
    cdef Py_ssize_t leaf = 0, oldest = 0, newest, places = 1, inner
    cdef uint64_t weight
    cdef int depth = 0
    if count == 1:
        lengths[0] = 0
        return 0
    for newest in range(count - 1):
        weight = 0
        for _ in range(2):
            if leaf < count and (oldest == newest or weights[leaf] <= nodes[oldest]):
                weight += weights[leaf]
                leaf += 1
            else:
                weight += nodes[oldest]
                nodes[oldest] = newest
                oldest += 1
        nodes[newest] = weight

    nodes[count - 2] = 0
    for newest in range(count - 3, -1, -1):
        nodes[newest] = nodes[nodes[newest]] + 1

    newest = count - 2
    while places:
        inner = 0
        while newest >= 0 and nodes[newest] == <uint64_t>depth:
            inner += 1
            newest -= 1
        leaf -= places - inner
        memset(lengths + leaf, depth, places - inner)
        places = 2 * inner
        depth += 1
    return lengths[0]


cdef void package_merge(
    const uint64_t* weights, Py_ssize_t count, int max_length, uint8_t* lengths, uint64_t* scratch
) noexcept nogil:
    """Larmore and Hirschberg's optimal code with no length above `max_length`.

    Each level is a sorted merge of the leaves with the pairs ("packages") of the level below. The
    top level keeps 2 * count - 2 items, and a package that is dropped drops its two halves. A
    symbol's length is the number of levels that keep its leaf. The upper levels drop few items, so
    each level is merged from its heavy end, and only as far as a drop can reach.
    """
    cdef Py_ssize_t width = 2 * count, leaf, package, item, dropped, size = 0, packed = 0
    cdef Py_ssize_t[LONGEST_LIMIT] sizes, reach
    cdef uint64_t* leaves = scratch
    cdef uint64_t* packages = leaves + count + 1
    cdef uint64_t* merged = packages + count + 1
    cdef uint8_t* is_leaf = <uint8_t*>(merged + width)
    cdef bint take_leaf
    cdef int level, top = max_length - 1, odd
    for level in range(max_length):
        size = sizes[level] = count + size // 2
    reach[top] = size - (2 * count - 2)
    for level in range(top - 1, -1, -1):
        reach[level] = min(2 * reach[level + 1] + (sizes[level] & 1), sizes[level])

    for leaf in range(count):
        leaves[leaf] = weights[count - 1 - leaf]
    leaves[count] = 0
    for level in range(max_length):
        packages[packed] = 0
        leaf = package = 0
        for item in range(reach[level]):
            take_leaf = leaves[leaf] > packages[package]
            merged[item] = max(leaves[leaf], packages[package])
            is_leaf[level * width + item] = take_leaf
            leaf += take_leaf
            package += 1 - take_leaf
        odd = sizes[level] & 1  # the heaviest item then has no partner
        packed = max(reach[level] - odd, 0) // 2
        for package in range(packed):
            packages[package] = merged[odd + 2 * package] + merged[odd + 2 * package + 1]

    memset(lengths, max_length, count)
    dropped = reach[top]
    for level in range(top, -1, -1):
        leaf = 0
        for item in range(dropped):
            leaf += is_leaf[level * width + item]
        for item in range(count - leaf, count):
            lengths[item] -= 1
        if level:
            dropped = 2 * (dropped - leaf) + (sizes[level - 1] & 1)


cdef Py_ssize_t scratch_words(Py_ssize_t count, int max_length) noexcept nogil:
    return 4 * count + 3 + count * max_length // 4


cdef void optimal_lengths(
    const uint64_t* weights, Py_ssize_t count, int max_length, uint8_t* lengths, uint64_t* scratch
) noexcept nogil:
    """The best lengths for 1 to 2**max_length weights, whose sum is below 2**56."""
    if huffman_lengths(weights, count, lengths, scratch) > max_length:
        package_merge(weights, count, max_length, lengths, scratch)


def limited_lengths(counts, int max_length):
    symbols = sorted((symbol for symbol, count in enumerate(counts) if count), reverse=True)
    symbols.sort(key=counts.__getitem__)
    if not 1 <= max_length <= LONGEST_LIMIT or len(symbols) > 1 << <object>max_length:
        raise ValueError(f"no code gives {len(symbols)} symbols at most {max_length} bits each")
    if min(counts, default=0) < 0 or sum(counts) >> 56:
        raise ValueError("counts must not be negative, and their sum must be below 2**56")

    cdef Py_ssize_t used = len(symbols)
    cdef const uint64_t[::1] weights = array("Q", [counts[symbol] for symbol in symbols])
    cdef uint64_t[::1] scratch = array("Q", [0]) * scratch_words(used, max_length)
    cdef bytearray ascending = bytearray(b"\1" * used)
    if used > 1:
        optimal_lengths(&weights[0], used, max_length, ascending, &scratch[0])
    lengths = bytearray(len(counts))
    for symbol, length in zip(symbols, ascending):
        lengths[symbol] = length
    return bytes(lengths)
