package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.combine;
import static bitrill.internal.mixing.Arithmetic.count;
import static bitrill.internal.mixing.Arithmetic.hash;
import static bitrill.internal.mixing.Arithmetic.pick;
import static bitrill.internal.mixing.Arithmetic.spell;

/** The coder {@code mix}, as docs/format/mix.md specifies it. */
public final class Mix extends JavaModel<Mix> {
    private static final int SURE_OF_BYTE = 59392;
    private static final int SURE_OF_GROUP = 61440;

    private final int memory;
    private final History history;
    private final Index index;
    private final Gate gate;
    private final Fields fields = new Fields();
    private final Places places;
    private final Nibbles nibbles;
    private final byte[] spots; // the streak in the high nibble, and the group in the low
    private final Changes spotChanges;
    private final Counters groupOdds = new Counters(16 * 4, 1023);
    private final Counters endCounters = new Counters(2 * 4, 1023);
    private int matchTo;
    private int matchLength;
    private boolean wasMixed; // about the latest byte

    /** Makes a new model. {@code memory} is one of the powers of two that the format allows. */
    public Mix(int memory) {
        this(memory, false);
    }

    private Mix(int memory, boolean tracked) {
        int capped = Math.min(memory, 4 << 20);
        this.memory = memory;
        history = new History(memory / 4, tracked);
        index = new Index(memory / 128, tracked);
        gate = new Gate(memory / 64, tracked);
        places = new Places(history, capped / 1024, capped / 512, tracked);
        nibbles = new Nibbles(coder, memory / 4096 * 39 - 1280, capped / 16384, tracked);
        spots = new byte[capped / 128];
        spotChanges = new Changes(spots.length, tracked);
    }

    @Override
    int code(byte[] block, int offset, int size) {
        boolean decoding = coder.isDecoding();
        int flags = 0;
        for (int done = 0; done < MAX_BLOCK; done++) {
            int octet = nextByte(done < size ? block[offset + done] & 0xFF : SEPARATOR);
            boolean ends = false;
            if (octet == NEWLINE || octet == SEPARATOR) {
                boolean isLast = done == (octet == NEWLINE ? size - 1 : size);
                ends = endFlag(4 * count(octet == NEWLINE) + Math.min(flags++, 3), isLast);
            }
            follow(octet, ends);
            if (ends && octet == SEPARATOR) {
                return done;
            }
            if (decoding) {
                block[offset + done] = (byte) octet;
            }
            if (ends) {
                return done + 1;
            }
        }
        return MAX_BLOCK;
    }

    private boolean endFlag(int counter, boolean actual) {
        boolean ends = coder.bit(endCounters.chance(counter), actual);
        endCounters.update(counter, ends);
        return ends;
    }

    private int nextByte(int actual) {
        int expected = history.at(matchTo);
        int key = combine(fields.shape + fields.wordLength, fields.outline << 8 | expected);
        int chance = gate.consult(key, matchLength);
        wasMixed = chance < SURE_OF_BYTE || !coder.bit(chance, actual == expected);
        int octet = wasMixed ? mixedByte(actual, expected, chance) : expected;
        gate.settle(octet == expected);
        matchLength = octet == expected ? Math.min(matchLength + 1, 65535) : 0;
        matchTo++;
        return octet;
    }

    private void follow(int octet, boolean ends) {
        history.append(octet);
        if (!fields.follow(octet, ends)) {
            places.enter(fields.shape);
            if (matchLength < 16) {
                offerMatch(history.position - places.above, matchLength);
            }
        } else if (wasMixed) {
            places.followWord(fields.word);
        }
        if (wasMixed) {
            int candidate = index.exchange(hash(history.latest, 5), history.position);
            if (candidate != history.position) {
                offerMatch(candidate, matchLength + 1);
            }
        }
    }

    private void offerMatch(int candidate, int leastLength) {
        int length = history.agreement(candidate);
        if (length >= leastLength) {
            matchTo = candidate;
            matchLength = length;
        }
    }

    private int mixedByte(int actual, int expected, int chance) {
        int spot = combine(fields.shape, fields.wordLength);
        int guess = spell(expected);
        gatherContexts(spot);
        gatherGuesses(guess, chance);

        int spelled = spell(actual);
        int last = spell(history.lastByte()) >> 4;
        int entry = pick(combine(spot, last), spots.length);
        int usual = spots[entry] & 15;
        int streak = spots[entry] >> 4 & 15;
        int counter = 4 * streak + 2 * count(last == usual) + count(guess >> 4 == usual);
        int odds = groupOdds.chance(counter);
        boolean isConfirmed = odds >= SURE_OF_GROUP && coder.bit(odds, spelled >> 4 == usual);
        int group = isConfirmed ? usual : nibbles.code(0, 0, history.position, spelled >> 4);
        groupOdds.update(counter, group == usual);
        spots[entry] = (byte) ((group == usual ? Math.min(streak + 1, 15) << 4 : 0) | group);
        spotChanges.note(entry);
        return spell(group << 4 | nibbles.code(1, group, history.position, spelled & 15));
    }

    private void gatherContexts(int spot) {
        int recent = (int) history.latest;
        int length = fields.wordLengthUpTo(16);
        boolean likeAbove = history.agreement(history.position - places.above) > length;
        int[] contexts = nibbles.contexts;
        contexts[0] = recent & 0xFF;
        contexts[1] = recent & 0xFFFF;
        contexts[2] = recent & 0xFFFFFF;
        contexts[3] = spot;
        if (likeAbove || (fields.outline & 0xFF) == '0') {
            contexts[4] = combine(spot, 2 * history.back(places.above) + count(likeAbove));
        } else {
            contexts[4] = fields.word != 0 ? fields.word : recent & 0xFF;
        }
        if (fields.subject != 0 && length < 3) {
            contexts[5] = combine(combine(fields.subject, fields.column), fields.value);
        } else {
            contexts[5] = combine(0, recent);
        }
        nibbles.rowKey = combine(fields.shape, Math.min(length, 3));
    }

    private void gatherGuesses(int guess, int chance) {
        int grade =
                chance >= SURE_OF_BYTE ? 15 : Math.max(0, (Logistic.stretch(chance) + 640) >> 7);
        nibbles.guesses[0] = guess;
        nibbles.states[0] = 2 * grade + count(matchLength >= 8);

        int echo = history.position - places.echo;
        int fit = fields.wordLength == 0 ? 3 : Math.min(history.agreement(echo), 2);
        nibbles.guesses[1] = spell(history.at(echo));
        nibbles.states[1] = 32 + 4 * places.echoTrust + fit;
    }

    @Override
    Mix newModel(boolean tracksChanges) {
        return new Mix(memory, tracksChanges);
    }

    @Override
    Mix self() {
        return this;
    }

    @Override
    void restore(Mix other) {
        history.restore(other.history);
        index.restore(other.index);
        gate.restore(other.gate);
        fields.restore(other.fields);
        places.restore(other.places);
        nibbles.restore(other.nibbles);
        spotChanges.restore(other.spots, spots);
        groupOdds.restore(other.groupOdds);
        endCounters.restore(other.endCounters);
        matchTo = other.matchTo;
        matchLength = other.matchLength;
    }
}
