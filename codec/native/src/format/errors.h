// Each error is a constant that stands beside the check that raises it.
#ifndef RILL_FORMAT_ERRORS_H
#define RILL_FORMAT_ERRORS_H

#include "../common/base.h"
#include "rill.h"

// Returns an error from the function that it stands in.
#define FAIL(code, message)                                                                        \
    do {                                                                                           \
        static const rill_error constant = {code, message};                                        \
        return &constant;                                                                          \
    } while (0)

// Returns the error of a call, if it has one.
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const rill_error *raised = (call);                                                         \
        if (raised) return raised;                                                                 \
    } while (0)

// Within a stream this means only that more input must come first.
INTERNAL extern const rill_error rill_ran_out;
INTERNAL extern const rill_error rill_no_room;

#endif
