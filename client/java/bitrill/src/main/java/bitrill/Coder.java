package bitrill;

import bitrill.internal.Model;
import bitrill.internal.NativeLibrary;
import bitrill.internal.NativeModel;
import bitrill.internal.mixing.Mix;
import bitrill.internal.mixing.MixFast;
import java.util.Locale;

/** The coders that the Java library has. {@link #toString} gives the name that Python uses. */
public enum Coder {
    /** The default. Its model takes from 256 KiB to 256 MiB, and 4 MiB unless told otherwise. */
    MIX("mix", 1, 256 << 10, 4 << 20, 256 << 20),

    /** Faster, with larger output. Its model takes from 16 KiB to 4 MiB, and 256 KiB by default. */
    MIX_FAST("mix-fast", 9, 16 << 10, 256 << 10, 4 << 20);

    final int id;
    final int leastMemory;
    final int defaultMemory;
    final int mostMemory;
    private final String label;

    Coder(String label, int id, int leastMemory, int defaultMemory, int mostMemory) {
        this.label = label;
        this.id = id;
        this.leastMemory = leastMemory;
        this.defaultMemory = defaultMemory;
        this.mostMemory = mostMemory;
    }

    /**
     * Returns the coder with a name such as {@code mix-fast} or {@code MIX_FAST}.
     *
     * @throws IllegalArgumentException if the Java library has no such coder
     */
    public static Coder named(String name) {
        String wanted = name.strip().toLowerCase(Locale.ROOT).replace('_', '-');
        for (Coder coder : values()) {
            if (coder.label.equals(wanted)) {
                return coder;
            }
        }
        throw new IllegalArgumentException(
                "unknown coder '" + name + "': the Java library has mix and mix-fast");
    }

    @Override
    public String toString() {
        return label;
    }

    static Coder withId(int id) throws UnknownCoderException {
        for (Coder coder : values()) {
            if (coder.id == id) {
                return coder;
            }
        }
        throw new UnknownCoderException(
                "unknown coder id "
                        + id
                        + ": the Java library has only mix and mix-fast, and the Python library"
                        + " may be able to expand this data");
    }

    /** Checks a caller's {@code memory} option, and rounds it down to a power of two. */
    int checkedMemory(int memory) {
        if (memory < leastMemory || memory > mostMemory) {
            throw new IllegalArgumentException(
                    "the memory of %s must be from %s to %s, not %s"
                            .formatted(
                                    this,
                                    Limits.describe(leastMemory),
                                    Limits.describe(mostMemory),
                                    Limits.describe(memory)));
        }
        return Integer.highestOneBit(memory);
    }

    Model newModel(int memory) {
        if (NativeLibrary.isLoaded()) {
            return new NativeModel(id, memory);
        }
        return this == MIX ? new Mix(memory) : new MixFast(memory);
    }
}
