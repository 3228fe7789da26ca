#include "fields.h"
#include "../common/tabulate.h"

#define IS_DIGIT(byte) ((byte) >= '0' && (byte) <= '9')
#define IS_LETTER(byte) ((((byte) | 32) >= 'a' && ((byte) | 32) <= 'z') || (byte) >= 128)
#define IS_DELIMITER(byte) ((byte) == ',' || (byte) == '\t' || (byte) == ';' || (byte) == '|')
#define MAY_END_FIELD(byte) (IS_DELIMITER(byte) || (byte) == ':' || (byte) == '=' || (byte) < 32)

#define OUTLINE(byte) ((byte)-IS_DIGIT(byte) * ((byte) - '0'))
#define CLASS(byte)                                                                                \
    (IN_WORD * (IS_DIGIT(byte) || IS_LETTER(byte)) + DELIMITER * IS_DELIMITER(byte)                \
     + MAY_END * MAY_END_FIELD(byte))

const ByteFacts rill_byte_facts = {{TABULATE_256(OUTLINE, 0)}, {TABULATE_256(CLASS, 0)}};
