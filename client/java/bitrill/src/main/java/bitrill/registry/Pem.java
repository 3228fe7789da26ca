package bitrill.registry;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;

/** Sets up TLS from the PEM files that the server and the Python client take. */
final class Pem {
    private static final char[] NO_PASSWORD = {};

    private static final int INTEGER = 0x02;
    private static final int OCTET_STRING = 0x04;
    private static final int SEQUENCE = 0x30;

    private Pem() {}

    /** {@code authorities} may be null, and so may the other two together. */
    static SSLContext context(Path authorities, Path certificate, Path key) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(
                    certificate == null ? null : identity(certificate, key),
                    authorities == null ? null : trust(authorities),
                    null);
            return context;
        } catch (IOException | GeneralSecurityException e) {
            throw new IllegalArgumentException("cannot use the TLS files: " + e, e);
        }
    }

    private static TrustManager[] trust(Path authorities)
            throws IOException, GeneralSecurityException {
        KeyStore store = emptyStore();
        for (Certificate authority : certificates(authorities)) {
            store.setCertificateEntry("authority-" + store.size(), authority);
        }
        var factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init(store);
        return factory.getTrustManagers();
    }

    private static KeyManager[] identity(Path certificate, Path key)
            throws IOException, GeneralSecurityException {
        Certificate[] chain = certificates(certificate).toArray(Certificate[]::new);
        KeyStore store = emptyStore();
        store.setKeyEntry("client", privateKey(key, chain[0].getPublicKey()), NO_PASSWORD, chain);
        var factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, NO_PASSWORD);
        return factory.getKeyManagers();
    }

    private static KeyStore emptyStore() throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        return store;
    }

    private static List<Certificate> certificates(Path file)
            throws IOException, GeneralSecurityException {
        CertificateFactory factory = CertificateFactory.getInstance("X.509");
        List<Certificate> certificates = new ArrayList<>();
        for (MatchResult block : blocks(file, "CERTIFICATE", "certificate")) {
            certificates.add(factory.generateCertificate(new ByteArrayInputStream(der(block))));
        }
        return certificates;
    }

    private static PrivateKey privateKey(Path file, PublicKey publicKey)
            throws IOException, GeneralSecurityException {
        MatchResult block = blocks(file, "(?:RSA |EC )?PRIVATE KEY", "unencrypted key").get(0);
        byte[] key = der(block);
        byte[] pkcs8 = block.group(1).equals("PRIVATE KEY") ? key : asPkcs8(key, publicKey);
        return KeyFactory.getInstance(publicKey.getAlgorithm())
                .generatePrivate(new PKCS8EncodedKeySpec(pkcs8));
    }

    /**
     * Java reads only PKCS #8. That is a sequence of the version 0, the algorithm, and a key in one
     * of the older formats. The algorithm is the first item of the public key's own sequence.
     */
    private static byte[] asPkcs8(byte[] key, PublicKey publicKey) {
        byte[] info = publicKey.getEncoded();
        int algorithmAt = 2 + (info[1] < 0 ? info[1] & 0x7F : 0);
        int algorithmSize = 2 + (info[algorithmAt + 1] & 0x7F);
        ByteArrayOutputStream items = new ByteArrayOutputStream();
        items.writeBytes(tagged(INTEGER, new byte[] {0}));
        items.write(info, algorithmAt, algorithmSize);
        items.writeBytes(tagged(OCTET_STRING, key));
        return tagged(SEQUENCE, items.toByteArray());
    }

    /** Returns a DER value. Its length must take as few bytes as possible. */
    private static byte[] tagged(int tag, byte[] content) {
        ByteArrayOutputStream value = new ByteArrayOutputStream();
        value.write(tag);
        if (content.length > 0xFF) {
            value.write(0x82);
            value.write(content.length >> 8);
        } else if (content.length > 0x7F) {
            value.write(0x81);
        }
        value.write(content.length);
        value.writeBytes(content);
        return value.toByteArray();
    }

    private static List<MatchResult> blocks(Path file, String label, String what)
            throws IOException {
        Pattern block = Pattern.compile("-----BEGIN (" + label + ")-----([^-]+)-----END ");
        List<MatchResult> blocks =
                block.matcher(Files.readString(file, ISO_8859_1)).results().toList();
        if (blocks.isEmpty()) {
            throw new IllegalArgumentException("'" + file + "' holds no " + what + " in PEM form");
        }
        return blocks;
    }

    private static byte[] der(MatchResult block) {
        return Base64.getMimeDecoder().decode(block.group(2));
    }
}
