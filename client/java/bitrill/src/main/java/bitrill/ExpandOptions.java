package bitrill;

import java.util.Objects;

/** How to read streams. It is immutable: each {@code with} method returns a changed copy. */
public final class ExpandOptions {
    private static final ExpandOptions DEFAULTS =
            new ExpandOptions(CodebookFinder.of(), Limits.NONE, 256 << 20);

    final CodebookFinder codebooks;
    final long maxOutput;
    final long maxMemory;

    private ExpandOptions(CodebookFinder codebooks, long maxOutput, long maxMemory) {
        this.codebooks = codebooks;
        this.maxOutput = maxOutput;
        this.maxMemory = maxMemory;
    }

    /** Returns options with no codebooks, no limit on the output, and models of up to 256 MiB. */
    public static ExpandOptions defaults() {
        return DEFAULTS;
    }

    /** Says where to find the codebooks that frames name. */
    public ExpandOptions withCodebooks(CodebookFinder codebooks) {
        return new ExpandOptions(Objects.requireNonNull(codebooks), maxOutput, maxMemory);
    }

    /** Makes it a {@link LimitException} if the input expands to more than this in all. */
    public ExpandOptions withMaxOutput(long bytes) {
        return new ExpandOptions(codebooks, Limits.checked("maxOutput", bytes), maxMemory);
    }

    /** Makes it a {@link LimitException} if a frame asks for a larger model than this. */
    public ExpandOptions withMaxMemory(long bytes) {
        return new ExpandOptions(codebooks, maxOutput, Limits.checked("maxMemory", bytes));
    }
}
