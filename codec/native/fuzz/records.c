// Expands any bytes as a record, or makes one of them. Neither may leave a trace in the model.
#include "fuzz.h"

enum { ROUND_TRIP = 1, SIZE_SHIFT = 3 };

static const char witness[] = "INFO 200\n";

static rill_output compress(rill_model *model, unsigned flags, const void *message, size_t size) {
    rill_output record = new_output(rill_bound(size));
    assert(!rill_record_compress(model, flags, message, size, &record));
    return record;
}

static void
must_expand(rill_model *model, unsigned flags, rill_output record, const void *data, size_t size) {
    rill_output message = new_output(size);
    assert(!rill_record_expand(model, flags, record.data, record.size, &message));
    assert(holds(&message, data, size));
    free(message.data);
}

void fuzz(unsigned choice, rill_input in) {
    static rill_model *model;
    static rill_output witness_record;
    if (!model) {
        model = new_copy(0, new_model(0, &codebook));
        witness_record = compress(model, RILL_BARE, witness, sizeof witness - 1);
    }

    unsigned flags = choice & (RILL_BARE | RILL_CHECKSUM);
    if (choice & ROUND_TRIP) {
        rill_output record = compress(model, flags, in.data, in.size);
        must_expand(model, flags, record, in.data, in.size);
        free(record.data);
        return;
    }
    rill_needs needs;
    bool has_tag = !rill_record_needs(&needs, in.data, in.size);
    rill_output out = new_output(4 * (choice >> SIZE_SHIFT));
    const rill_error *error = rill_record_expand(model, flags, in.data, in.size, &out);
    assert(error ? out.size == 0 : has_tag || (flags & RILL_BARE));
    free(out.data);
    must_expand(model, RILL_BARE, witness_record, witness, sizeof witness - 1);
}
