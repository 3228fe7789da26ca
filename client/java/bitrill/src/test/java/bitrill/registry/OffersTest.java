package bitrill.registry;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class OffersTest {
    private long nanos;
    private final Offers offers = new Offers(() -> nanos);

    private void write(int count) {
        byte[] reused = new byte[100];
        for (int number = 0; number < count; number++) {
            offers.consider(ByteBuffer.wrap(reused).putInt(number).array());
        }
    }

    private List<Integer> take() {
        return offers.take().stream().map(message -> ByteBuffer.wrap(message).getInt()).toList();
    }

    @Test
    void nothingLeavesUntilTheServerAsks() {
        write(3);
        assertEquals(List.of(), take());
        offers.allow(1000, 10, Duration.ofSeconds(1));
        assertEquals(List.of(0, 1, 2), take());

        offers.allow(0, 0, Duration.ofSeconds(1));
        write(3);
        offers.allow(1000, 10, Duration.ofSeconds(1));
        assertEquals(List.of(), take());
    }

    @Test
    void aFullSampleIsUniformAndInOrder() {
        offers.allow(1 << 20, 0, Duration.ofSeconds(1));
        write(200_000);
        List<Integer> sample = take();
        assertEquals(sample.stream().sorted().distinct().toList(), sample);
        assertTrue(sample.size() > 4000 && sample.size() * 100 <= 1 << 20, "" + sample.size());
        double early = sample.stream().filter(number -> number < 100_000).count();
        assertEquals(0.5, early / sample.size(), 0.06); // over seven standard deviations
    }

    @Test
    void theAllowanceRefillsAtTheServersRate() {
        offers.allow(1000, 100, Duration.ofSeconds(5));
        write(10);
        assertEquals(IntStream.range(0, 10).boxed().toList(), take());
        write(10);
        assertEquals(List.of(), take());
        nanos += Duration.ofSeconds(5).toNanos();
        write(5);
        assertEquals(5, take().size());
    }

    @Test
    void longAndEmptyMessagesAreLeftOut() {
        offers.allow(1 << 20, 0, Duration.ofSeconds(1));
        offers.consider(new byte[0]);
        offers.consider(new byte[(64 << 10) + 1]);
        assertEquals(List.of(), take());
    }
}
