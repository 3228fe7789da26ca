# codec/native/src/model.h, which explains all of these.

from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "model.h" nogil:
    enum:
        LINE
        MODEL_VECTORS
        MODEL_ZEROED
    const size_t NO_ROOM

    ctypedef struct Coder:
        uint32_t least_memory
        uint32_t most_memory

    ctypedef struct Model:
        pass

    ctypedef struct Mark:
        size_t written
        uint64_t range

    const Coder rill_coder_mix
    const Coder rill_coder_mix_max
    const Coder rill_coder_mix_fast

    void unpoison(void* start, size_t size)
    bint rill_cpu_has_vectors()
    size_t rill_state_size(const Coder* coder, size_t memory)
    Model* rill_state_init(void* state, const Coder* coder, size_t memory, unsigned flags)
    Model* rill_state_copy(void* state, const Model* original)
    size_t rill_model_encode(
        Model* model, const uint8_t* block, size_t size, uint8_t* payload, size_t room, Mark* marks
    )
    size_t rill_model_decode(
        Model* model, const uint8_t* payload, size_t size, uint8_t* block, size_t room
    )
    void rill_model_learn(Model* model, const uint8_t* block, size_t size)
    void rill_model_begin_record(Model* model)
    void rill_model_undo_record(Model* model, const Model* baseline)
