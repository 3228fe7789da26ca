#include "letters.h"
#include "../common/tabulate.h"

#define WITHIN(b, first, last) ((first) <= (b) && (b) <= (last))
#define EITHER_OF(b, one, other) ((b) == (one) || (b) == (other))
#define SWAP(b, one, other) (EITHER_OF(b, one, other) ? (one) ^ (other) : 0)

// The marks around numbers join the digits' group.
#define SPELLING(b)                                                                                \
    ((b) ^ SWAP(b, ';', '.') ^ SWAP(b, '<', '-') ^ SWAP(b, '=', ',') ^ SWAP(b, '>', ' ')           \
     ^ SWAP(b, '?', '"'))
#define IS_TEXT(b) ((b) >= ' ' || RANK(b) >= DELIMITER)
#define IS_DELIMITER(b)                                                                            \
    (EITHER_OF(b, ',', ';') || EITHER_OF(b, '"', '|') || EITHER_OF(b, ']', '}')                    \
     || EITHER_OF(b, 0x01, '\t'))
#define RANK(b)                                                                                    \
    ((b) >= 128 || WITHIN(b, '0', '9') || WITHIN((b) | 32, 'a', 'z') ? IN_WORD                     \
     : EITHER_OF(b, '\n', '\r') || (b) == 0x1E                       ? LINE_END                    \
     : IS_DELIMITER(b)                                               ? DELIMITER                   \
     : (b) == ' '                                                    ? SPACE                       \
                                                                     : PUNCTUATION)
#define LETTER(b)                                                                                  \
    { SPELLING(b), RANK(b), IS_TEXT(b) ? 0 : 32 }

const Letter rill_mix_fast_letters[256] = {TABULATE_256(LETTER, 0)};
