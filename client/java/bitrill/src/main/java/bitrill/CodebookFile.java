package bitrill;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import bitrill.internal.Model;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.regex.Pattern;

/** A plain codebook file that has passed every check. docs/format/README.md specifies it. */
final class CodebookFile {
    static final byte[] MAGIC = {(byte) 0xB1, 'R', 'C', 'B'};

    private static final int VERSION = 1;
    private static final int ALPHABET = 256;
    private static final int MAX_CODE_LENGTH = 15;
    private static final long MAX_TOTAL_COUNT = 1L << 54;
    private static final Pattern NAME =
            Pattern.compile("(?i)(?!auto\\z|[0-9a-f]{8,}\\z)[a-z0-9][a-z0-9._-]{0,63}");

    final byte[] bytes;
    final String name;

    private final int lengthsStart; // of the sample's messages
    private final int sampleStart;

    CodebookFile(byte[] bytes) throws InvalidCodebookException {
        this.bytes = bytes;
        checkEnvelope();
        Input input = new Input(bytes, 0, bytes.length - Wire.CRC_SIZE);
        try {
            name = readName(input);
            checkCounts(input);
            checkCodeLengths(input);
            long messages = input.takeVarint();
            if (messages > input.buffered() / 2) {
                throw doesNotFit();
            }
            lengthsStart = (int) input.offset();
            sampleStart = lengthsStart + 2 * (int) messages;
        } catch (InvalidCodebookException e) {
            throw e;
        } catch (IOException e) {
            throw doesNotFit();
        }
        long total = 0;
        for (int at = lengthsStart; at < sampleStart; at += 2) {
            total += messageSize(at);
        }
        if (total != sampleSize()) {
            throw doesNotFit();
        }
    }

    /** Makes the file of a codebook that has no sample. */
    static CodebookFile assemble(String name, long[] counts, long[] codeLengths)
            throws InvalidCodebookException {
        ByteBuffer file = ByteBuffer.allocate(16 * ALPHABET);
        file.put(MAGIC).put((byte) VERSION).put((byte) name.length());
        file.put(name.getBytes(ISO_8859_1));
        Arrays.stream(counts).forEach(count -> Wire.putVarint(file, count));
        Arrays.stream(codeLengths).forEach(length -> file.put((byte) length));
        Wire.putVarint(file, 0);
        Wire.putCrc(file, Wire.crcOf(file.array(), file.position()));
        return new CodebookFile(Arrays.copyOf(file.array(), file.position()));
    }

    int sampleSize() {
        return bytes.length - Wire.CRC_SIZE - sampleStart;
    }

    void teach(Model model) {
        int message = sampleStart;
        for (int at = lengthsStart; at < sampleStart; at += 2) {
            model.learn(bytes, message, messageSize(at));
            message += messageSize(at);
        }
    }

    private int messageSize(int at) {
        return 1 + ((bytes[at] & 0xFF) | (bytes[at + 1] & 0xFF) << 8);
    }

    private void checkEnvelope() throws InvalidCodebookException {
        if (!Wire.startsWith(bytes, MAGIC)) {
            throw new InvalidCodebookException("not a Bitrill codebook");
        }
        if (bytes.length > MAGIC.length && bytes[MAGIC.length] != VERSION) {
            throw new InvalidCodebookException(
                    "unknown codebook version %d: this Bitrill reads version %d"
                            .formatted(bytes[MAGIC.length] & 0xFF, VERSION));
        }
        int end = bytes.length - Wire.CRC_SIZE;
        if (Wire.crcOf(bytes, end) != Wire.readCrc(bytes, end)) {
            throw new InvalidCodebookException(
                    "damaged or truncated codebook: its checksum does not match");
        }
    }

    private String readName(Input input) throws IOException {
        input.skip(MAGIC.length + 1);
        int size = input.take();
        int start = input.skip(size);
        String text = new String(bytes, start, size, ISO_8859_1);
        if (!NAME.matcher(text).matches()) {
            throw new InvalidCodebookException("invalid codebook: its class name is not allowed");
        }
        return text;
    }

    private static void checkCounts(Input input) throws IOException {
        long total = 0;
        for (int i = 0; i < ALPHABET; i++) {
            total += Math.min(input.takeVarint(), MAX_TOTAL_COUNT + 1);
        }
        if (total == 0 || total > MAX_TOTAL_COUNT) {
            throw new InvalidCodebookException(
                    "invalid codebook: its counts must total from 1 to 2^54");
        }
    }

    private static void checkCodeLengths(Input input) throws IOException {
        int used = 0;
        for (int i = 0; i < ALPHABET; i++) {
            int length = input.take();
            if (length == 0 || length > MAX_CODE_LENGTH) {
                throw new InvalidCodebookException(
                        "invalid table: byte 0x%02x has a code of %d bits".formatted(i, length));
            }
            used += 1 << (MAX_CODE_LENGTH - length);
        }
        if (used != 1 << MAX_CODE_LENGTH) {
            throw new InvalidCodebookException(
                    "invalid table: its code lengths do not fill the code space exactly");
        }
    }

    private static InvalidCodebookException doesNotFit() {
        return new InvalidCodebookException("damaged codebook: its parts do not fit its size");
    }
}
