package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Map;

/** Sends each line of its input to the property {@code topic}. */
public final class Produce {
    private Produce() {}

    public static void main(String[] arguments) {
        Map<String, Object> properties = Config.of(arguments);
        String topic = (String) properties.remove("topic");
        try (KafkaProducer<String, String> producer = new KafkaProducer<>(properties)) {
            new BufferedReader(new InputStreamReader(System.in, UTF_8))
                    .lines()
                    .forEach(line -> producer.send(new ProducerRecord<>(topic, line)));
        }
    }
}
