package example;

import bitrill.kafka.RegistryUnavailableException;

import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.errors.RecordDeserializationException;

import java.time.Duration;
import java.util.List;
import java.util.Map;

/** Prints the values of the property {@code topic}, which has one partition. */
public final class Consume {
    private Consume() {}

    public static void main(String[] arguments) throws InterruptedException {
        Map<String, Object> properties = Config.of(arguments);
        String topic = (String) properties.remove("topic");
        try (KafkaConsumer<String, String> consumer = new KafkaConsumer<>(properties)) {
            consumer.subscribe(List.of(topic));
            long printed = -1; // Kafka may repeat records after the broker has restarted
            while (true) {
                try {
                    for (var record : consumer.poll(Duration.ofSeconds(1))) {
                        if (record.offset() > printed) {
                            System.out.println(record.value());
                            printed = record.offset();
                        }
                    }
                } catch (RecordDeserializationException e) {
                    if (!(e.getCause() instanceof RegistryUnavailableException)) {
                        throw e;
                    }
                    System.err.println("will retry offset " + e.offset());
                    Thread.sleep(100);
                }
            }
        }
    }
}
