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

// A tag implies the default memory. Bare records use the least, where a run is quickest.
static rill_model *model_for(unsigned flags, bool vectors) {
    static rill_model *for_tags;
    if (flags & RILL_BARE) return small_model(true, vectors, 0);
    use_vectors = true;
    if (!for_tags) for_tags = new_copy(0, new_model(0, &codebook));
    return for_tags;
}

// The plain loop and the vector loop must write the same bytes, and each must read them.
static void round_trip(unsigned flags, bool both_loops, rill_input in) {
    rill_output record = compress(model_for(flags, true), flags, in.data, in.size);
    if (both_loops) {
        rill_output twin = compress(model_for(flags, false), flags, in.data, in.size);
        assert(holds(&twin, record.data, record.size));
        free(twin.data);
    }
    must_expand(model_for(flags, !both_loops), flags, record, in.data, in.size);
    free(record.data);
}

// Whatever the bytes were, the model must then expand a good record.
static void expand_anything(unsigned flags, bool vectors, rill_input in, size_t room) {
    static rill_output witness_records[2];
    rill_model *model = model_for(flags, vectors);
    rill_output *witness_record = &witness_records[flags & RILL_BARE ? 1 : 0];
    if (!witness_record->data) {
        *witness_record = compress(model, RILL_BARE, witness, sizeof witness - 1);
    }
    rill_needs needs;
    bool has_tag = !rill_record_needs(&needs, in.data, in.size);
    rill_output out = new_output(room);
    const rill_error *error = rill_record_expand(model, flags, in.data, in.size, &out);
    assert(error ? out.size == 0 : has_tag || (flags & RILL_BARE));
    free(out.data);
    must_expand(model, RILL_BARE, *witness_record, witness, sizeof witness - 1);
}

void fuzz(unsigned choice, rill_input in) {
    unsigned flags = choice & (RILL_BARE | RILL_CHECKSUM), size = choice >> SIZE_SHIFT;
    bool plain = (flags & RILL_BARE) && wants_plain_loop(size);
    if (choice & ROUND_TRIP) {
        round_trip(flags, plain, in);
    } else {
        expand_anything(flags, !plain, in, 4 * (size_t)size);
    }
}
