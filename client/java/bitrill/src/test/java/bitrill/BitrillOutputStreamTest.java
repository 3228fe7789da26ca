package bitrill;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;

class BitrillOutputStreamTest {
    private static final CompressOptions FAST = CompressOptions.of(Coder.MIX_FAST);
    private static final byte[] DATA = Samples.join(Samples.lines(3000));

    private final ByteArrayOutputStream sink = new ByteArrayOutputStream();

    @Test
    void everyWayToWriteGivesTheSameBytes() throws IOException {
        try (BitrillOutputStream out = new BitrillOutputStream(sink, Coder.MIX_FAST)) {
            for (int i = 0; i < 70_000; i++) {
                out.write(DATA[i]);
            }
            ByteBuffer direct = ByteBuffer.allocateDirect(70_000).put(DATA, 70_000, 70_000).flip();
            out.write(direct);
            assertFalse(direct.hasRemaining());
            out.write(DATA, 140_000, DATA.length - 140_000);
        }
        assertArrayEquals(Bitrill.compress(DATA, FAST), sink.toByteArray());
    }

    @Test
    void aFlushWithNoNewDataSendsNothing() throws IOException {
        try (BitrillOutputStream out = new BitrillOutputStream(sink)) {
            out.flush();
            assertEquals(0, sink.size());
            out.write('x');
            out.flush();
            int size = sink.size();
            out.flush();
            assertEquals(size, sink.size());
        }
    }

    @Test
    void dataAfterFinishStartsAnotherStream() throws IOException {
        BitrillOutputStream out = new BitrillOutputStream(sink, FAST);
        for (int i = 0; i < 2; i++) {
            out.write(DATA);
            out.finish();
        }
        out.close();
        out.close();
        byte[] one = Bitrill.compress(DATA, FAST);
        assertArrayEquals(Samples.join(List.of(one, one)), sink.toByteArray());
        assertThrows(IOException.class, () -> out.write(1));
    }

    @Test
    void aStreamThatLostABlockCannotContinueButStillCloses() throws IOException {
        class FailsOnce extends OutputStream {
            boolean hasFailed;
            boolean isClosed;

            @Override
            public void write(int octet) throws IOException {
                write(new byte[] {(byte) octet}, 0, 1);
            }

            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
                if (!hasFailed) {
                    hasFailed = true;
                    throw new IOException("the disk is full");
                }
                sink.write(bytes, offset, length);
            }

            @Override
            public void close() {
                isClosed = true;
            }
        }
        FailsOnce disk = new FailsOnce();
        BitrillOutputStream out = new BitrillOutputStream(disk);
        out.write('x');
        assertEquals("the disk is full", assertThrows(IOException.class, out::flush).getMessage());
        assertThrows(IOException.class, out::flush);
        out.close();
        assertTrue(disk.isClosed);
        assertEquals(0, sink.size());
    }

    @Test
    void optionsOutOfRangeAreRefused() {
        Exception error = assertThrows(IllegalArgumentException.class, () -> FAST.withMemory(1000));
        assertEquals(
                "the memory of mix-fast must be from 16 KiB to 4 MiB, not 1000 bytes",
                error.getMessage());
        assertThrows(IllegalArgumentException.class, () -> FAST.withMemory((4 << 20) + 1));
        assertThrows(IllegalArgumentException.class, () -> FAST.withBlockSize(0));
        assertThrows(IllegalArgumentException.class, () -> FAST.withBlockSize(65537));
        assertThrows(IllegalArgumentException.class, () -> FAST.withFrameSize(0));
        assertThrows(IllegalArgumentException.class, () -> Coder.named("mix-max"));
        assertEquals(Coder.MIX_FAST, Coder.named(" MIX_FAST "));
    }
}
