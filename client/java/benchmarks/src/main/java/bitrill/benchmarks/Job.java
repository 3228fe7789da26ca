package bitrill.benchmarks;

/**
 * A stream has no codebook or dictionary, and is flushed after each message. Records have one, and
 * are coded alone.
 */
public enum Job {
    COMPRESS_STREAM,
    EXPAND_STREAM,
    COMPRESS_RECORDS,
    EXPAND_RECORDS
}
