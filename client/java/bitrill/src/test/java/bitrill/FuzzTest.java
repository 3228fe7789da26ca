package bitrill;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class FuzzTest {
    /** Enough for the first use of a coder by a tagged record: two models of 4 MiB. */
    private static final long MOST_ALLOCATED = 16 << 20;

    @Test
    void damagedInputGivesOnlyOurExceptionsAndAllocatesLittle() throws IOException {
        ThreadMXBean threads = ManagementFactory.getPlatformMXBean(ThreadMXBean.class);
        List<byte[]> seeds = FuzzSeeds.all();
        Random random = new Random(1);
        Set<String> outcomes = new TreeSet<>();
        for (int round = 0; round < 4000; round++) {
            byte[] seed = seeds.get(random.nextInt(seeds.size()));
            byte[] data = mutated(Arrays.copyOfRange(seed, 1, seed.length), random);
            long before = threads.getCurrentThreadAllocatedBytes();
            outcomes.add(FuzzTarget.outcome(seed[0], data));
            long allocated = threads.getCurrentThreadAllocatedBytes() - before;
            assertTrue(allocated < MOST_ALLOCATED, () -> HexFormat.of().formatHex(data));
        }
        assertEquals(12, outcomes.size(), outcomes::toString); // "ok", and every error about data
    }

    @Test
    void outputBeyondTheHeapIsALimit() {
        byte[] zeros = Bitrill.compress(new byte[8 << 20], CompressOptions.of(Coder.MIX_FAST));
        int copies = (int) (Runtime.getRuntime().maxMemory() >> 23) + 1;
        byte[] bomb = Samples.join(Collections.nCopies(copies, zeros));
        assertThrows(LimitException.class, () -> Bitrill.decompress(bomb));
    }

    private static byte[] mutated(byte[] data, Random random) {
        for (int changes = random.nextInt(4); changes > 0; changes--) {
            int at = random.nextInt(random.nextBoolean() ? data.length : Math.min(data.length, 12));
            data[at] = (byte) (random.nextBoolean() ? random.nextInt() : data[at] ^ 1);
        }
        return switch (random.nextInt(6)) {
            case 0 -> Arrays.copyOf(data, random.nextInt(data.length));
            case 1 -> Arrays.copyOf(data, data.length + random.nextInt(9));
            default -> data;
        };
    }
}
