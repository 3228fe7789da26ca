package bitrill.benchmarks;

import com.github.luben.zstd.ZstdCompressCtx;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdDictCompress;
import com.github.luben.zstd.ZstdDictDecompress;
import com.github.luben.zstd.ZstdInputStream;
import com.github.luben.zstd.ZstdOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Arrays;

/** zstd-jni at its default level. Records have no magic, and name their dictionary as ours do. */
final class ZstdLibrary extends JavaLibrary {
    private static final int LEVEL = 3;

    private final ZstdCompressCtx compressor = new ZstdCompressCtx();
    private final ZstdDecompressCtx expander = new ZstdDecompressCtx();

    ZstdLibrary(DataSet data) throws IOException {
        super(data);
        byte[] dictionary = data.file("zstd-dictionary");
        compressor.setMagicless(true).setContentSize(false);
        compressor.loadDict(new ZstdDictCompress(dictionary, LEVEL));
        expander.setMagicless(true).loadDict(new ZstdDictDecompress(dictionary));
    }

    @Override
    OutputStream compressing(OutputStream out) throws IOException {
        return new ZstdOutputStream(out, LEVEL);
    }

    @Override
    InputStream expanding(InputStream in) throws IOException {
        return new ZstdInputStream(in);
    }

    @Override
    byte[] compress(byte[] message) {
        return Arrays.copyOf(buffer, compressor.compress(buffer, message));
    }

    @Override
    byte[] expand(byte[] record) {
        return Arrays.copyOf(buffer, expander.decompress(buffer, record));
    }
}
