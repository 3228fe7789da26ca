package bitrill.kafka;

import bitrill.registry.UnavailableException;
import org.apache.kafka.common.errors.RetriableException;

/**
 * The registry cannot answer now. The record is sound, and must be tried again.
 *
 * <p>{@code KafkaConsumer.poll} throws a {@code RecordDeserializationException} with this as its
 * cause, and stays at the record. So poll again, and do not seek past it.
 */
public final class RegistryUnavailableException extends RetriableException {
    private static final long serialVersionUID = 1;

    RegistryUnavailableException(UnavailableException cause) {
        super(cause.getMessage(), cause);
    }
}
