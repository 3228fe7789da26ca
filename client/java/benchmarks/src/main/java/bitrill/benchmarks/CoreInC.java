package bitrill.benchmarks;

import bitrill.Coder;
import java.io.IOException;

/**
 * The C library as {@code make native} builds it. A whole job is one call, so JNI costs nothing.
 */
final class CoreInC implements Contender {
    static {
        System.loadLibrary("core");
    }

    private final long handle;

    CoreInC(Coder coder, DataSet data) throws IOException {
        handle = open(coder.toString(), data.file("codebook"), data.file("messages"));
    }

    @Override
    @SuppressWarnings("EnumOrdinal") // core.c lists the jobs in the same order
    public long run(Job job) {
        return run(handle, job.ordinal());
    }

    private static native long run(long handle, int job);

    private static native long open(String coder, byte[] codebook, byte[] messages);
}
