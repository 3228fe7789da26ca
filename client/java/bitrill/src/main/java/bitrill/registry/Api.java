package bitrill.registry;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.stream.Collectors.joining;

import bitrill.BitrillException;
import bitrill.Codebook;
import bitrill.Coder;
import bitrill.InvalidCodebookException;
import bitrill.PurgedCodebookException;
import bitrill.UnknownCodebookException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.text.ParseException;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLContext;

/** The three routes of docs/reference/http.md, and their errors as exceptions. */
final class Api {
    record Version(String name, long number, String id, boolean isRetired) {
        @Override
        public String toString() {
            return name + "@" + number;
        }
    }

    record Count(long version, long messages, long plainBytes, long codedBytes) {}

    record Report(List<Count> counts, boolean learn, List<byte[]> messages, Coder coder) {}

    record Answer(
            String id,
            long offerBytes,
            long offerBytesPerSecond,
            long nextReportSeconds,
            String notLearning) {}

    private final String url;
    private final String token; // null if there is none
    private final Duration timeout;
    private final HttpClient client;

    Api(String url, String token, SSLContext tls, Duration timeout) {
        this.url = url;
        this.token = token;
        this.timeout = timeout;
        HttpClient.Builder settings =
                HttpClient.newBuilder()
                        .version(HttpClient.Version.HTTP_1_1)
                        .connectTimeout(timeout);
        client = (tls == null ? settings : settings.sslContext(tls)).build();
    }

    /** Takes a class, for its current version, or {@code class@version}. */
    Version version(String reference) throws BitrillException {
        try {
            Json answer = json(send(request("classes/" + reference)));
            String name = answer.text("name");
            String id = answer.text("id");
            if (!Names.isClass(name) || !Names.isId(id)) {
                throw new ParseException("it names no codebook", 0);
            }
            boolean isRetired = answer.text("retired").equals("true");
            return new Version(name, answer.number("version"), id, isRetired);
        } catch (ParseException e) {
            throw unreadable(e);
        }
    }

    Codebook codebook(String digits) throws BitrillException {
        Codebook codebook = Codebook.fromBytes(send(request("codebooks/" + digits)));
        if (!codebook.id().startsWith(digits)) {
            throw new InvalidCodebookException(
                    "asked for codebook %.8s, and got bytes whose hash is %s"
                            .formatted(digits, codebook.id()));
        }
        return codebook;
    }

    Answer report(String name, Report report) throws BitrillException {
        HttpRequest.Builder request =
                request("classes/" + name + "/reports")
                        .header("Content-Type", "application/json")
                        .POST(HttpRequest.BodyPublishers.ofString(toJson(report)));
        try {
            Json answer = json(send(request));
            return new Answer(
                    answer.text("id"),
                    answer.number("offerBytes"),
                    answer.number("offerBytesPerSecond"),
                    answer.number("nextReportSeconds"),
                    answer.text("notLearning"));
        } catch (ParseException e) {
            throw unreadable(e);
        }
    }

    private static String toJson(Report report) {
        String counts = report.counts().stream().map(Api::toJson).collect(joining(","));
        String messages =
                report.messages().stream()
                        .map(message -> '"' + Base64.getEncoder().encodeToString(message) + '"')
                        .collect(joining(","));
        return "{\"counts\":[%s],\"learn\":%s,\"messages\":[%s],\"coder\":\"%s\"}"
                .formatted(counts, report.learn(), messages, report.coder());
    }

    // %d would write the digits of the default locale.
    private static String toJson(Count count) {
        return "{\"version\":%s,\"messages\":%s,\"plainBytes\":%s,\"codedBytes\":%s}"
                .formatted(
                        count.version(), count.messages(), count.plainBytes(), count.codedBytes());
    }

    private HttpRequest.Builder request(String route) {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url + "/v1/" + route));
        return token == null ? request : request.header("Authorization", "Bearer " + token);
    }

    private byte[] send(HttpRequest.Builder request) throws BitrillException {
        // A request's own timeout would not cover the body of the answer.
        Future<HttpResponse<byte[]>> call =
                client.sendAsync(request.build(), HttpResponse.BodyHandlers.ofByteArray());
        try {
            HttpResponse<byte[]> response = call.get(NANOSECONDS.convert(timeout), NANOSECONDS);
            if (response.statusCode() != 200) {
                throw errorOf(response);
            }
            return response.body();
        } catch (ExecutionException e) {
            Throwable cause = e.getCause();
            // These have no message, whether the host is unknown or the port is closed.
            String problem = cause instanceof ConnectException ? "cannot connect" : "" + cause;
            throw unavailable(problem, cause);
        } catch (TimeoutException e) {
            throw unavailable("no answer within " + timeout.toMillis() + " ms", e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw unavailable("the call was interrupted", e);
        } finally {
            call.cancel(true);
        }
    }

    private BitrillException errorOf(HttpResponse<byte[]> response) {
        int status = response.statusCode();
        String reason = "";
        String message = "";
        try {
            Json error = json(response.body());
            reason = error.text("reason");
            message = error.text("message");
        } catch (ParseException expected) {
            // It came from a proxy, or from something else that is no registry.
        }
        if (reason.isEmpty()) {
            message = response.uri() + " answered with HTTP status " + status;
        }
        if (status >= 500 || status == 408 || status == 429) {
            return unavailable(message, null);
        }
        if (status == 401 || status == 403) {
            return new AccessException(message);
        }
        // The status alone must not say that a codebook is gone: a wrong URL gives 404 too.
        return switch (reason) {
            case "ERROR_REASON_UNKNOWN_CODEBOOK" -> new UnknownCodebookException(message);
            case "ERROR_REASON_PURGED_CODEBOOK" -> new PurgedCodebookException(message);
            case "ERROR_REASON_RETIRED_CODEBOOK" -> new RetiredCodebookException(message);
            default -> new RegistryException(message);
        };
    }

    private static Json json(byte[] body) throws ParseException {
        return new Json(new String(body, UTF_8));
    }

    private UnavailableException unavailable(String problem, Throwable cause) {
        return new UnavailableException(
                "the registry at " + url + " is unavailable: " + problem, cause);
    }

    private RegistryException unreadable(ParseException e) {
        return new RegistryException(
                "the answer from " + url + " is not a registry's: " + e.getMessage(), e);
    }
}
