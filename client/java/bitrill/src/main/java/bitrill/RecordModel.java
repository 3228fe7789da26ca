package bitrill;

import bitrill.internal.Model;
import java.util.Arrays;

/** Codes the bodies of records with one coder and codebook. Threads may share it. */
final class RecordModel {
    final Coder coder;
    final Codebook codebook;
    final CodebookKey key;

    private final int memory;
    private final PrimedModel primed;

    RecordModel(Coder coder, int memory, Codebook codebook) {
        this.coder = coder;
        this.memory = memory;
        this.codebook = codebook;
        key = CodebookKey.of(codebook);
        primed = PrimedModel.of(coder, memory, codebook);
    }

    long size() {
        return primed.size();
    }

    void prime() {
        primed.giveBack(primed.borrow());
    }

    /** Returns a payload, or a stream for a long message. Returns null if that is no shorter. */
    byte[] encode(byte[] message) {
        if (message.length > Model.MAX_BLOCK) {
            CompressOptions options =
                    CompressOptions.of(coder).withMemory(memory).withCodebook(codebook);
            byte[] stream = Bitrill.compress(message, options);
            return stream.length < message.length ? stream : null;
        }
        if (message.length == 0) {
            return null;
        }
        PrimedModel.Worker worker = primed.borrow();
        byte[] buffer = worker.buffer(Model.roomFor(message.length));
        int size = worker.model.encode(message, 0, message.length, buffer, 0);
        boolean isShorter = size != Model.TOO_LARGE && size < message.length;
        byte[] payload = isShorter ? Arrays.copyOf(buffer, size) : null;
        primed.giveBack(worker);
        return payload;
    }

    byte[] decodeBlock(byte[] record, int from, int to) throws CorruptDataException {
        if (to - from > Model.MAX_BLOCK) {
            throw new CorruptDataException(
                    "damaged record: " + (to - from) + " bytes are too many for one block");
        }
        // A worker is given back only after a whole block, when it is certain to be as new.
        PrimedModel.Worker worker = primed.borrow();
        byte[] buffer = worker.buffer(Model.MAX_BLOCK);
        byte[] message =
                Arrays.copyOf(buffer, worker.model.decode(record, from, to - from, buffer, 0));
        primed.giveBack(worker);
        OpenFrame.checkBlockSize(message.length);
        return message;
    }

    byte[] decodeStream(byte[] record, int from, int to, long maxOutput) throws BitrillException {
        ExpandOptions options =
                ExpandOptions.defaults()
                        .withCodebooks(CodebookFinder.of(codebook))
                        .withMaxOutput(maxOutput);
        return FrameReader.expand(new Input(record, from, to), options, this);
    }

    void checkFrame(Header header, Codebook named) throws CorruptDataException {
        if (header.coder() != coder || header.memory() != memory || !codebook.equals(named)) {
            throw new CorruptDataException(
                    "damaged record: its frame names another model than it does");
        }
    }
}
