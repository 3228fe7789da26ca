package bitrill.registry;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertThrowsExactly;
import static org.junit.jupiter.api.Assertions.assertTrue;

import bitrill.Codebook;
import bitrill.InvalidCodebookException;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Answers that the real server never gives. tests/integration/java has the cases with it. */
class RegistryTest {
    private final HttpServer server;

    RegistryTest() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        server.start();
    }

    @AfterEach
    void stop() {
        server.stop(0);
    }

    private Registry.Builder behindProxy(HttpHandler handler) {
        server.createContext("/proxy/v1/", handler);
        URI url = URI.create("http://localhost:" + server.getAddress().getPort() + "/proxy/");
        return Registry.builder(url).noDiskCache();
    }

    private Registry answering(int status, byte[] body) {
        return behindProxy(
                        exchange -> {
                            exchange.sendResponseHeaders(status, body.length);
                            exchange.getResponseBody().write(body);
                            exchange.close();
                        })
                .build();
    }

    @ParameterizedTest
    @ValueSource(ints = {408, 429, 500, 502, 503, 504})
    void aProxysFailureIsAnOutage(int status) {
        Registry registry = answering(status, "<html>".getBytes(UTF_8));
        assertThrows(UnavailableException.class, () -> registry.find("0123abcd"));
    }

    @ParameterizedTest
    @ValueSource(ints = {404, 410})
    void aStatusAloneDoesNotSayThatACodebookIsGone(int status) {
        Registry registry = answering(status, "<html>".getBytes(UTF_8));
        assertThrowsExactly(RegistryException.class, () -> registry.find("0123abcd"));
    }

    @Test
    void anAnswerThatStallsIsAnOutage() {
        Registry registry =
                behindProxy(exchange -> exchange.sendResponseHeaders(200, 100))
                        .timeout(Duration.ofMillis(300))
                        .build();
        assertThrows(UnavailableException.class, () -> registry.find("0123abcd"));
    }

    @Test
    void anotherCodebookIsRefused() {
        Registry registry = answering(200, Codebook.builtin("json").toBytes());
        assertThrows(InvalidCodebookException.class, () -> registry.find("0123abcd"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "<html>",
                "{}",
                "{\"name\": \"orders\", \"id\": \"../file\"}",
                "{\"a\": [[[",
                "{\"a\": \"\\u12\"}"
            })
    void anAnswerThatIsNotARegistrysIsRefused(String body) {
        Registry registry = answering(200, body.getBytes(UTF_8));
        var error = assertThrowsExactly(RegistryException.class, () -> registry.follow("orders"));
        assertTrue(error.getMessage().contains("not a registry's"), error.getMessage());
    }

    @Test
    void anErrorMayGainFields() {
        String body =
                """
                {"more": [{"a": "]"}], "reason": "NEW", "message": "\\"caf\\u00e9\\"", "n": null}
                """;
        Registry registry = answering(400, body.getBytes(UTF_8));
        var error = assertThrows(RegistryException.class, () -> registry.find("0123abcd"));
        assertEquals("\"café\"", error.getMessage());
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "a/b", "orders@", "orders@x", "0123abcd", "two words"})
    void aBadNameIsRefused(String name) {
        Registry registry = answering(500, new byte[1]);
        assertThrows(IllegalArgumentException.class, () -> registry.follow(name));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"localhost:8080", "ftp://localhost", "http://a:b@localhost", "http:///v1"})
    void aBadUrlIsRefused(String url) {
        assertThrows(IllegalArgumentException.class, () -> Registry.builder(URI.create(url)));
    }
}
