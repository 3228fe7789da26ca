#include "letters.h"
#include "../common/tabulate.h"

#define WITHIN(b, first, last) ((first) <= (b) && (b) <= (last))
#define EITHER_OF(b, one, other) ((b) == (one) || (b) == (other))
#define SWAP(b, one, other) (EITHER_OF(b, one, other) ? (one) ^ (other) : 0)

// The marks around numbers join the digits' group.
#define SPELLING(b)                                                                                \
    ((b) ^ SWAP(b, ';', '.') ^ SWAP(b, '<', '-') ^ SWAP(b, '=', ',') ^ SWAP(b, '>', ' ')           \
     ^ SWAP(b, '?', '"'))
#define IS_SPACING(b) (EITHER_OF(b, 0x01, '\t') || EITHER_OF(b, '\n', '\r'))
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
    {                                                                                              \
        SPELLING(b), WITHIN(b, '0', '9') ? '0' : (b), RANK(b),                                     \
            (b) < 32 && (b) != 0x1E && !IS_SPACING(b)                                              \
    }

const Letter rill_mix_fast_letters[256] = {TABULATE_256(LETTER, 0)};
