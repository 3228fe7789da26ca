/**
 * The coders {@code mix} and {@code mix-fast} in pure Java, written from the pages under
 * docs/format. Names follow those pages, which also explain the constants.
 *
 * <p>Encoding and decoding share one path. A method that codes something takes the actual value,
 * which a decoder ignores, and returns the coded one.
 */
package bitrill.internal.mixing;
