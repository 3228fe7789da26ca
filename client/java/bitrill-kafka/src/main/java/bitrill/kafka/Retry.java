package bitrill.kafka;

import static java.lang.System.Logger.Level.WARNING;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import bitrill.BitrillException;
import bitrill.registry.UnavailableException;
import org.apache.kafka.common.errors.InterruptException;

/** Tries a call again while the registry is down. */
final class Retry {
    private static final System.Logger LOG = System.getLogger("bitrill.kafka");
    private static final long PAUSE_MILLIS = 500;
    private static final long MILLIS_BETWEEN_WARNINGS = 30_000;

    interface Call<T> {
        T run() throws BitrillException;
    }

    private final long limitMillis;

    Retry(Settings settings) {
        long millis = settings.number(Settings.RETRY_FOR);
        limitMillis = millis == Settings.RETRY_FOR_EVER ? Long.MAX_VALUE : millis;
    }

    <T> T run(Call<T> call) throws BitrillException {
        long began = System.nanoTime();
        long nextWarning = 0;
        while (true) {
            try {
                return call.run();
            } catch (UnavailableException e) {
                long waited = NANOSECONDS.toMillis(System.nanoTime() - began);
                if (waited >= limitMillis) {
                    throw new RegistryUnavailableException(e);
                }
                if (waited >= nextWarning) {
                    LOG.log(WARNING, "waiting for the registry: " + e.getMessage());
                    nextWarning = waited + MILLIS_BETWEEN_WARNINGS;
                }
                pause(Math.min(PAUSE_MILLIS, limitMillis - waited));
            }
        }
    }

    private static void pause(long millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException e) {
            throw new InterruptException("interrupted while waiting for the registry", e);
        }
    }
}
