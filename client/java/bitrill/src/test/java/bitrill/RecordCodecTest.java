package bitrill;

import static bitrill.Samples.GAUGES;
import static bitrill.Samples.ORDERS;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RecordCodecTest {
    private static final byte[] LINE = Samples.lines(1).get(0);

    @ParameterizedTest
    @EnumSource
    void threadsShareACodec(Coder coder) throws Exception {
        RecordCodec codec = new RecordCodec(ORDERS, coder);
        List<byte[]> lines = Samples.lines(500);
        List<byte[]> records = lines.stream().map(codec::compress).toList();
        Callable<Void> work =
                () -> {
                    for (int i = 0; i < lines.size(); i++) {
                        assertArrayEquals(records.get(i), codec.compress(lines.get(i)));
                        assertArrayEquals(lines.get(i), codec.decompress(records.get(i)));
                    }
                    return null;
                };
        ExecutorService threads = Executors.newFixedThreadPool(16);
        try {
            for (Future<Void> result : threads.invokeAll(Collections.nCopies(16, work))) {
                result.get();
            }
        } finally {
            threads.shutdown();
        }
    }

    @Test
    void aReaderAsksForEachCodebookOnceAndAgainAfterAFailure() throws IOException {
        List<String> asked = new ArrayList<>();
        BitrillException outage = new BitrillException("the registry is down");
        CodebookFinder finder =
                prefix -> {
                    asked.add(prefix);
                    if (asked.size() == 1) {
                        throw outage;
                    }
                    return Optional.of(ORDERS);
                };
        RecordCodec reader = RecordCodec.builder().codebooks(finder).build();
        byte[] record = new RecordCodec(ORDERS).compress(LINE);
        assertSame(outage, assertThrows(BitrillException.class, () -> reader.decompress(record)));
        assertArrayEquals(LINE, reader.decompress(record));
        assertArrayEquals(LINE, reader.decompress(record));

        byte[] repetitive = Samples.join(Samples.lines(9));
        byte[] builtin = new RecordCodec(Codebook.builtin("all")).compress(repetitive);
        assertEquals(0x21, builtin[0]);
        assertArrayEquals(repetitive, reader.decompress(builtin));
        assertEquals(Collections.nCopies(2, ORDERS.id().substring(0, 8)), asked);
    }

    @Test
    void primingRunsOnTheCallersExecutor() {
        List<Runnable> tasks = new ArrayList<>();
        RecordCodec codec = new RecordCodec(GAUGES);
        CompletableFuture<RecordCodec> primed = codec.primeAsync(tasks::add);
        assertFalse(primed.isDone());
        tasks.forEach(Runnable::run);
        assertSame(codec, primed.getNow(null));
    }

    @Test
    void aBufferIsConsumedOnlyIfItsRecordExpands() throws IOException {
        RecordCodec codec = RecordCodec.builder().codebook(ORDERS).checksum(true).build();
        ByteBuffer message = ByteBuffer.allocateDirect(999).putInt(7).put(LINE).flip().position(4);
        ByteBuffer record = codec.compress(message);
        assertFalse(message.hasRemaining());

        ByteBuffer cut = record.slice(0, record.limit() - 1);
        assertThrows(ChecksumException.class, () -> codec.decompress(cut));
        assertEquals(0, cut.position());
        assertEquals(ByteBuffer.wrap(LINE), codec.decompress(record.asReadOnlyBuffer()));
    }

    @Test
    void settingsThatDoNotFitTogetherAreRefused() {
        RecordCodec.Builder small = RecordCodec.builder().codebook(ORDERS).memory(256 << 10);
        Exception error = assertThrows(IllegalArgumentException.class, small::build);
        assertTrue(error.getMessage().contains("only bare records"));
        assertThrows(IllegalArgumentException.class, RecordCodec.builder().tagged(false)::build);
        assertThrows(IllegalArgumentException.class, () -> RecordCodec.builder().maxOutput(-1));
        assertThrows(
                IllegalStateException.class, () -> RecordCodec.builder().build().compress(LINE));
        assertThrows(IllegalArgumentException.class, () -> Codebook.builtin("orders"));
    }

    @Test
    void aFileThatIsNoCodebookIsNamed() {
        Exception error =
                assertThrows(
                        InvalidCodebookException.class,
                        () -> Codebook.load(Samples.goldenPath("registry.db")));
        assertTrue(error.getMessage().endsWith("registry.db': not a Bitrill codebook"));
    }
}
