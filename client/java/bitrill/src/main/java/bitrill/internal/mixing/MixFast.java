package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.binaryDigits;
import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.spell;

import java.util.Arrays;

/** The coder {@code mix-fast}, as docs/format/mix-fast.md specifies it. */
public final class MixFast extends JavaModel<MixFast> {
    // The parts of `odds`.
    private static final int HITS = 0;
    private static final int WHOLE_RUNS = HITS + 32 * 4;
    private static final int BREAKS = WHOLE_RUNS + 7 * 4 * 4;
    private static final int ENDS = BREAKS + 4 * 5;

    private static final int DIGITS = 3; // their group
    private static final byte[] RANKS = ranks();

    private final int memory;
    private final MarkedHistory history;
    private final Costs costs;
    private final char[] odds = new char[ENDS + 2];
    private int trust;
    private int noise;
    private int flat;
    private int binary;

    /** Makes a new model. {@code memory} is one of the powers of two that the format allows. */
    public MixFast(int memory) {
        this(memory, false);
    }

    private MixFast(int memory, boolean tracked) {
        this.memory = memory;
        history = new MarkedHistory(memory / 4, memory / (memory <= 256 << 10 ? 16 : 32), tracked);
        costs = new Costs(coder, memory / 8192 * 191 - 60, tracked);
        Arrays.fill(odds, (char) 32768);
    }

    @Override
    int code(byte[] block, int offset, int size) {
        boolean decoding = coder.isDecoding();
        int done = 0;
        while (done < MAX_BLOCK) {
            boolean broke = false;
            int offered = history.findRun(MAX_BLOCK - done);
            if (offered >= 3) {
                int kept = run(offered, block, offset + done, size - done);
                done += kept;
                broke = kept < offered;
                if (done == MAX_BLOCK || kept == MarkedHistory.LONGEST_RUN) {
                    continue;
                }
            }
            int octet = single(broke, done, done < size ? block[offset + done] & 0xFF : SEPARATOR);
            if (octet == SEPARATOR && decide(ENDS + (history.misses & 1), done == size)) {
                history.endMessage();
                break;
            }
            if (decoding) {
                block[offset + done] = (byte) octet;
            }
            done++;
        }
        return done;
    }

    /** Returns how many bytes of the run were kept. An encoder has {@code left} still to code. */
    private int run(int size, byte[] block, int at, int left) {
        int kept = coder.isDecoding() ? 0 : history.matching(block, at, Math.min(size, left));
        int entry = WHOLE_RUNS + 16 * binaryDigits(size) + 4 * history.lengthClass() + trust;
        if (decide(entry, kept == size)) {
            kept = size;
            trust = 1 + 2 * (trust & 1);
            noise = 0;
            flat = 0;
        } else {
            kept = breakPoint(size, kept);
            trust = 0;
            history.markBreak(kept);
        }
        history.exchange();
        if (kept > 0) {
            if (coder.isDecoding()) {
                history.read(block, at, kept);
            }
            history.appendRun(kept);
        }
        return kept;
    }

    private int breakPoint(int size, int actual) {
        int digits = 0;
        while (1 << digits < size && decide(BREAKS + 5 * trust + digits, actual >> digits != 0)) {
            digits++;
        }
        int number = 1 << digits >> 1;
        for (int power = number >> 1; power > 0; power >>= 1) {
            if (number + power < size) {
                number += power * coder.uncertainBit(32768, count((actual & power) != 0));
            }
        }
        return number;
    }

    private int single(boolean broke, int done, int actual) {
        int expected = history.expected();
        int mark = history.mark();
        int entry = HITS + 4 * mark + history.lengthClass();
        int chance = broke ? 0 : odds[entry];
        if (chance >= 49152) {
            if (coder.bit(chance, actual == expected)) {
                adjust(entry, 1);
                history.noteOutcome(false);
                history.advanceMatch(1);
                history.append(expected, chance >= 60000 ? 0 : markAfterHit(mark));
                return expected;
            }
            chance = 0;
        } else if (flat > 0 && (mark == 0 || mark == 24)) {
            return flatByte(expected, actual);
        }
        int octet = mixedByte(expected, chance, done, actual);
        if (!broke) {
            adjust(entry, count(octet == expected));
        }
        history.noteOutcome(octet != expected);
        history.append(octet, octet == expected ? markAfterHit(mark) : markAfterMiss(mark));
        followMatch(octet, expected);
        if (history.seek()) {
            trust = 2;
        }
        return octet;
    }

    private static int markAfterHit(int mark) {
        return mark + count(mark != 0 && (mark & 7) < 7);
    }

    private int markAfterMiss(int mark) {
        if ((history.misses & 2) != 0 || mark == 24) {
            return 24;
        }
        return mark == 0 || (mark & 7) >= 3 ? 8 : 16;
    }

    private int flatByte(int expected, int actual) {
        long unit = coder.range() >>> 8;
        int number = coder.isDecoding() ? coder.point(unit, 255) : 255 - actual;
        coder.follow(unit * number, unit);
        int octet = 255 - number;
        flat--;
        history.noteOutcome(octet != expected);
        history.advanceMatch(1);
        history.append(octet, 24);
        history.exchange();
        return octet;
    }

    private int mixedByte(int expected, int chance, int done, int actual) {
        int recent = (int) history.latest;
        costs.select(
                4 * expected + (history.misses & 3),
                2 * Math.min(done, 255) + (history.misses & 1),
                recent & 0xFF,
                recent & 0xFFFF);
        int discount = chance != 0 ? (3 * chance) >> 11 : -30;
        int guess = spell(expected);
        int spelled = spell(actual);

        if (guess >> 4 == DIGITS) {
            int digit =
                    costs.code(0, guess & 15, discount, spelled >> 4 == DIGITS ? spelled & 15 : 15);
            if (digit != 15) {
                return spell(DIGITS << 4 | digit);
            }
        }
        int group = costs.code(1, guess >> 4, discount, spelled >> 4);
        boolean surprises = costs.share < 1 << 23;
        int lowGuess = group == guess >> 4 ? guess & 15 : Costs.NO_GUESS;
        int octet = spell(group << 4 | costs.code(2 + group, lowGuess, discount, spelled & 15));

        binary = octet < 32 && RANKS[octet] == 1 ? 32 : Math.max(binary - 1, 0);
        noise = surprises ? Math.min(noise + 1, 32) : noise >> 2;
        flat = noise > 4 && binary > 0 ? 2 * (noise - 4) : 0;
        return octet;
    }

    /** In text, the match waits for the end of a longer field, or skips to that of a shorter. */
    private void followMatch(int octet, int expected) {
        int lead = RANKS[octet] - RANKS[expected];
        if (binary > 0 || lead == 0) {
            history.advanceMatch(1);
        } else if (lead > 0) {
            int skipped = history.findAhead(octet);
            history.advanceMatch(skipped + 1);
            if (skipped > 0) {
                history.misses = 2;
            }
        }
    }

    private boolean decide(int entry, boolean actual) {
        boolean bit = coder.bit(odds[entry], actual);
        adjust(entry, count(bit));
        return bit;
    }

    private void adjust(int entry, int bit) {
        odds[entry] = (char) (odds[entry] + ((65534 * bit + 1 - odds[entry]) >> 4));
    }

    private static byte[] ranks() {
        byte[] ranks = new byte[256];
        for (int octet = 0; octet < 256; octet++) {
            ranks[octet] =
                    switch (octet) {
                        case '\n', '\r', SEPARATOR -> 4;
                        case 1, '\t', ',', ';', '"', '|', ']', '}' -> 3;
                        case ' ' -> 2;
                        default -> (byte) count(!Arithmetic.isWordByte(octet));
                    };
        }
        return ranks;
    }

    @Override
    MixFast newModel(boolean tracksChanges) {
        return new MixFast(memory, tracksChanges);
    }

    @Override
    MixFast self() {
        return this;
    }

    @Override
    void restore(MixFast other) {
        history.restore(other.history);
        costs.restore(other.costs);
        System.arraycopy(other.odds, 0, odds, 0, odds.length);
        trust = other.trust;
        noise = other.noise;
        flat = other.flat;
        binary = other.binary;
    }
}
