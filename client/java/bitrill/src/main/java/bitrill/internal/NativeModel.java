package bitrill.internal;

import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.util.Objects;

/**
 * A model of the C core, behind src/main/c/binding.c.
 *
 * <p>Coding and closing hold the model's lock, so that a stream which is closed from another thread
 * gives an exception and cannot crash the JVM. Holding the lock also keeps the cleaner away.
 */
public final class NativeModel implements Model {
    private static final Cleaner CLEANER = Cleaner.create();

    private final Cleaner.Cleanable cleanable;
    private final NativeModel baseline; // null unless this model codes records
    private long handle;

    /** Makes a new model of the coder that has this id in the format. */
    public NativeModel(int coderId, int memory) {
        this(create(coderId, memory), null);
    }

    private NativeModel(long handle, NativeModel baseline) {
        if (handle == 0) {
            throw new OutOfMemoryError("no native memory for a Bitrill model");
        }
        this.handle = handle;
        this.baseline = baseline;
        this.cleanable = CLEANER.register(this, () -> destroy(handle));
    }

    @Override
    public synchronized int encode(byte[] block, int offset, int size, byte[] output, int at) {
        checkRange(block, offset, size);
        checkRange(output, at, size);
        return encode(handle(), block, offset, size, output, at);
    }

    @Override
    public synchronized int decode(byte[] payload, int offset, int size, byte[] output, int at) {
        checkRange(payload, offset, size);
        checkRange(output, at, MAX_BLOCK);
        return decode(handle(), payload, offset, size, output, at);
    }

    @Override
    public synchronized void learn(byte[] block, int offset, int size) {
        checkRange(block, offset, size);
        learn(handle(), block, offset, size);
    }

    @Override
    public Model copy() {
        return copy(null);
    }

    @Override
    public Model copyForRecords() {
        return copy(this);
    }

    private Model copy(NativeModel baseline) {
        try {
            return new NativeModel(duplicate(handle(), baseline != null), baseline);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    @Override
    public synchronized void close() {
        handle = 0;
        cleanable.clean();
    }

    private long handle() {
        if (handle == 0 || (baseline != null && baseline.handle == 0)) {
            throw new IllegalStateException("the model is closed");
        }
        return handle;
    }

    private static void checkRange(byte[] array, int offset, int size) {
        Objects.checkFromIndexSize(offset, size, array.length);
        Objects.checkIndex(size, MAX_BLOCK + 1);
    }

    private static native long create(int coderId, int memory);

    private static native long duplicate(long handle, boolean forRecords);

    static native void destroy(long handle);

    private static native int encode(
            long handle, byte[] block, int offset, int size, byte[] output, int at);

    private static native int decode(
            long handle, byte[] payload, int offset, int size, byte[] output, int at);

    private static native void learn(long handle, byte[] block, int offset, int size);
}
