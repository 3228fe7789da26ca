package bitrill;

import bitrill.internal.Model;
import java.lang.ref.SoftReference;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * A model that has learned a codebook's sample, and is then only copied. Priming takes as long as
 * compressing the sample, so the whole process shares these.
 */
final class PrimedModel {
    private static final int MOST_IDLE = 4 + 4 * Runtime.getRuntime().availableProcessors();

    private record Key(Coder coder, int memory, String sampleId) {}

    /** The reference is soft because a pure Java model lives in the heap, which may be small. */
    private record Entry(SoftReference<PrimedModel> model, long size) {}

    private static final Lru<Key, Entry> CACHE = new Lru<>(1, Entry::size);

    /** A copy that codes records for one thread at a time, and a buffer for its output. */
    static final class Worker {
        final Model model;
        private byte[] buffer = {};

        private Worker(Model model) {
            this.model = model;
        }

        byte[] buffer(int size) {
            if (buffer.length < size) {
                buffer = new byte[Math.min(2 * size, Model.roomFor(Model.MAX_BLOCK))];
            }
            return buffer;
        }
    }

    private final Coder coder;
    private final int memory;
    private final Codebook codebook;
    private final AtomicReferenceArray<Worker> idle = new AtomicReferenceArray<>(MOST_IDLE);
    private Model primed;

    private PrimedModel(Coder coder, int memory, Codebook codebook) {
        this.coder = coder;
        this.memory = memory;
        this.codebook = codebook;
    }

    /** Returns at once. The sample is learned on first use. */
    static synchronized PrimedModel of(Coder coder, int memory, Codebook codebook) {
        Key key = new Key(coder, memory, codebook.sampleSize() == 0 ? "" : codebook.id());
        Entry entry = CACHE.get(key);
        PrimedModel model = entry == null ? null : entry.model().get();
        if (model == null) {
            model = new PrimedModel(coder, memory, codebook);
            CACHE.put(key, new Entry(new SoftReference<>(model), model.size()));
        }
        return model;
    }

    /** Returns a model for one frame. {@code codebook} may be null. */
    static Model openForStream(Coder coder, int memory, Codebook codebook) {
        if (codebook == null || codebook.sampleSize() == 0) {
            return coder.newModel(memory);
        }
        return of(coder, memory, codebook).primed().copy();
    }

    /** Returns about how many bytes this keeps alive, with one worker. */
    long size() {
        return 2L * memory + codebook.sampleSize();
    }

    Worker borrow() {
        for (int i = 0; i < MOST_IDLE; i++) {
            Worker worker = idle.get(i);
            if (worker != null && idle.compareAndSet(i, worker, null)) {
                return worker;
            }
        }
        return new Worker(primed().copyForRecords());
    }

    void giveBack(Worker worker) {
        for (int i = 0; i < MOST_IDLE; i++) {
            if (idle.get(i) == null && idle.compareAndSet(i, null, worker)) {
                return;
            }
        }
        worker.model.close();
    }

    private synchronized Model primed() {
        if (primed == null) {
            Model model = coder.newModel(memory);
            codebook.teach(model);
            primed = model;
        }
        return primed;
    }
}
