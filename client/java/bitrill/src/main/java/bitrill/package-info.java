/**
 * Compression for small messages, with the same bytes as Bitrill's Python library.
 *
 * <p>{@link bitrill.BitrillOutputStream} and {@link bitrill.BitrillInputStream} code a stream, in
 * which each message benefits from those before it. {@link bitrill.RecordCodec} codes messages that
 * each expand alone, with a {@link bitrill.Codebook} that both ends share. Every error about data
 * is a {@link bitrill.BitrillException}.
 */
package bitrill;
