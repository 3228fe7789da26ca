#include "errors.h"

const rill_error rill_ran_out = {RILL_TRUNCATED_ERROR, "truncated input: it ends too soon"};
const rill_error rill_no_room = {RILL_LIMIT_ERROR, "the output needs more room than was given"};

const char *rill_code_name(rill_code code) {
    switch (code) {
    case RILL_OPTION_ERROR:
        return "OptionError";
    case RILL_LIMIT_ERROR:
        return "LimitError";
    case RILL_UNKNOWN_FORMAT_ERROR:
        return "UnknownFormatError";
    case RILL_UNKNOWN_VERSION_ERROR:
        return "UnknownVersionError";
    case RILL_UNKNOWN_CODER_ERROR:
        return "UnknownCoderError";
    case RILL_RESERVED_VALUE_ERROR:
        return "ReservedValueError";
    case RILL_CORRUPT_DATA_ERROR:
        return "CorruptDataError";
    case RILL_CHECKSUM_ERROR:
        return "ChecksumError";
    case RILL_TRUNCATED_ERROR:
        return "TruncatedError";
    case RILL_TRAILING_DATA_ERROR:
        return "TrailingDataError";
    case RILL_INVALID_CODEBOOK_ERROR:
        return "InvalidCodebookError";
    case RILL_UNKNOWN_CODEBOOK_ERROR:
        return "UnknownCodebookError";
    }
    return "BitrillError";
}
