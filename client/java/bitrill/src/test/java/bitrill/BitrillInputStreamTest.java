package bitrill;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class BitrillInputStreamTest {
    private static final CompressOptions FAST = CompressOptions.of(Coder.MIX_FAST);
    private static final List<byte[]> LINES = Samples.lines(30);
    private static final byte[] DATA = Samples.join(LINES);

    private static InputStream open(byte[] stream) {
        return new BitrillInputStream(new ByteArrayInputStream(stream));
    }

    /** Returns what a stream gives before it fails. */
    private static byte[] salvage(byte[] stream) throws IOException {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        try (InputStream in = open(stream)) {
            BitrillException error =
                    assertThrows(BitrillException.class, () -> in.transferTo(output));
            assertEquals(error.getClass(), assertThrows(IOException.class, in::read).getClass());
        }
        return output.toByteArray();
    }

    @ParameterizedTest
    @EnumSource
    void aFlushedMessageCrossesASocketAtOnce(Coder coder) throws IOException {
        // About one packet in 256 ends in the first byte of a magic, and some hold a whole frame.
        List<byte[]> messages = new ArrayList<>(Samples.lines(1500));
        messages.add(9, Bitrill.compress(Samples.noise(99)));
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (ServerSocket server = new ServerSocket(0, 1, loopback);
                Socket sender = new Socket(loopback, server.getLocalPort());
                Socket receiver = server.accept();
                InputStream in = new BitrillInputStream(receiver.getInputStream());
                BitrillOutputStream out =
                        new BitrillOutputStream(sender.getOutputStream(), coder)) {
            sender.setTcpNoDelay(true);
            receiver.setSoTimeout(60_000);
            for (byte[] message : messages) {
                out.write(message);
                out.flush();
                assertArrayEquals(message, in.readNBytes(message.length));
            }
        }
    }

    @Test
    void aTimeoutAtAnyByteLosesNothing() throws IOException {
        InputStream bytes =
                new ByteArrayInputStream(Samples.stream(LINES, FAST.withFrameSize(500)));
        InputStream stuttering =
                new InputStream() {
                    private int calls;

                    @Override
                    public int read() throws IOException {
                        if (calls++ % 2 == 0) {
                            throw new SocketTimeoutException();
                        }
                        return bytes.read();
                    }

                    @Override
                    public int read(byte[] into, int offset, int length) throws IOException {
                        return super.read(into, offset, 1);
                    }
                };
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        int timeouts = 0;
        try (InputStream in = new BitrillInputStream(stuttering)) {
            while (true) {
                try {
                    in.transferTo(output);
                    break;
                } catch (SocketTimeoutException e) {
                    timeouts++;
                }
            }
        }
        assertArrayEquals(DATA, output.toByteArray());
        assertTrue(timeouts > LINES.size());
    }

    @Test
    void aMissingCodebookIsLookedForAgain() throws IOException {
        List<Codebook> shelf = new ArrayList<>();
        ExpandOptions options =
                ExpandOptions.defaults().withCodebooks(id -> shelf.stream().findAny());
        byte[] stream = Bitrill.compress(DATA, FAST.withCodebook(Samples.ORDERS));
        try (InputStream in = new BitrillInputStream(new ByteArrayInputStream(stream), options)) {
            assertThrows(UnknownCodebookException.class, in::read);
            shelf.add(Samples.GAUGES);
            assertThrows(UnknownCodebookException.class, in::read);
            shelf.set(0, Samples.ORDERS);
            assertArrayEquals(DATA, in.readAllBytes());
        }
    }

    @Test
    void aStreamCutAtAnyByteGivesEveryWholeBlock() throws IOException {
        List<byte[]> lines = Samples.lines(600);
        ByteArrayOutputStream sink = new ByteArrayOutputStream();
        try (BitrillOutputStream out = new BitrillOutputStream(sink, FAST)) {
            for (int sent = 0; sent < lines.size(); sent++) {
                out.write(lines.get(sent));
                out.flush();
                byte[] cut = Arrays.copyOf(sink.toByteArray(), sink.size() - 1);
                assertArrayEquals(Samples.join(lines.subList(0, sent)), salvage(cut));
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void aStreamAppendedToATornOneNeverPassesForItsData(Coder coder) throws IOException {
        CompressOptions options = CompressOptions.of(coder).withMemory(256 << 10);
        byte[] first = Samples.stream(LINES, options);
        byte[] second = Samples.stream(Samples.lines(9), options);
        int longest = 0;
        for (int tear = 8; tear < first.length - 1; tear++) {
            byte[] output = salvage(Samples.join(List.of(Arrays.copyOf(first, tear), second)));
            assertArrayEquals(Arrays.copyOf(DATA, output.length), output, "torn at " + tear);
            longest = Math.max(longest, output.length);
        }
        assertEquals(DATA.length, longest);
    }

    @Test
    void aBlockIsVerifiedFirstIfItsChecksumHasArrived() throws IOException {
        byte[] good = Bitrill.compress(DATA, FAST);
        byte[] bad = good.clone();
        bad[bad.length - 1] ^= 1;
        assertArrayEquals(DATA, salvage(Samples.join(List.of(good, bad))));
        assertArrayEquals(DATA, salvage(Samples.join(List.of(good, new byte[] {1}))));
    }

    @Test
    void aFrameWithoutItsCheckpointIsRefused() throws IOException {
        byte[] stream = Samples.stream(List.of(Samples.noise(65536), Samples.noise(9)), FAST);
        int checkpoint = 8 + 3 + 65536;
        assertEquals(Wire.CHECKPOINT, stream[checkpoint]);
        System.arraycopy(
                stream, checkpoint + 5, stream, checkpoint, stream.length - checkpoint - 5);
        Exception error =
                assertThrows(CorruptDataException.class, () -> Bitrill.decompress(stream));
        assertTrue(error.getMessage().startsWith("a checkpoint is missing"));
    }

    @Test
    void aClosedStreamRefusesToRead() throws IOException {
        InputStream in = open(Bitrill.compress(DATA));
        assertEquals(DATA[0], in.read());
        assertEquals(DATA.length - 1, in.available());
        in.close();
        in.close();
        assertEquals("Stream closed", assertThrows(IOException.class, in::read).getMessage());
    }
}
