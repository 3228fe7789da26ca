package bitrill.internal.mixing;

import static java.nio.ByteOrder.BIG_ENDIAN;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** Reads and writes several bytes of an array at once. */
final class Bytes {
    private static final VarHandle BIG_INT =
            MethodHandles.byteArrayViewVarHandle(int[].class, BIG_ENDIAN);
    private static final VarHandle LITTLE_INT =
            MethodHandles.byteArrayViewVarHandle(int[].class, LITTLE_ENDIAN);
    private static final VarHandle LITTLE_LONG =
            MethodHandles.byteArrayViewVarHandle(long[].class, LITTLE_ENDIAN);

    private Bytes() {}

    static int bigEndianInt(byte[] bytes, int at) {
        return (int) BIG_INT.get(bytes, at);
    }

    static void setBigEndianInt(byte[] bytes, int at, int value) {
        BIG_INT.set(bytes, at, value);
    }

    /** Returns four bytes, the first lowest. */
    static int four(byte[] bytes, int at) {
        return (int) LITTLE_INT.get(bytes, at);
    }

    static void setFour(byte[] bytes, int at, int value) {
        LITTLE_INT.set(bytes, at, value);
    }

    /** Returns eight bytes, the first lowest. */
    static long eight(byte[] bytes, int at) {
        return (long) LITTLE_LONG.get(bytes, at);
    }

    static void setEight(byte[] bytes, int at, long value) {
        LITTLE_LONG.set(bytes, at, value);
    }

    /** Returns the eight bytes before {@code at}, the last lowest. */
    static long eightBefore(byte[] bytes, int at) {
        return Long.reverseBytes(eight(bytes, at - 8));
    }

    /** Returns how many of the lowest bytes are 0, from 0 to 8. */
    static int lowZeros(long eight) {
        return Long.numberOfTrailingZeros(eight) >> 3;
    }
}
