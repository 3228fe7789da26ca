package example;

import bitrill.kafka.BitrillSerde;

import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.state.Stores;

import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/**
 * A Kafka Streams job that reads a topic under migration. It writes each value in upper case to a
 * plain topic, and each key's values so far to a compressed one.
 */
public final class Shout {
    private Shout() {}

    public static void main(String[] arguments) {
        Map<String, Object> properties = Config.of(arguments);
        String topic = (String) properties.remove("topic");

        Map<String, Object> migrating = new HashMap<>(properties);
        migrating.put("bitrill.accept.plain", true);
        Serde<String> input = new BitrillSerde<>(Serdes.String());
        input.configure(migrating, false);

        StreamsBuilder job = new StreamsBuilder();
        KStream<String, String> values = job.stream(topic, Consumed.with(Serdes.String(), input));
        values.mapValues(value -> value.toUpperCase(Locale.ROOT))
                .to(topic + "-upper", Produced.valueSerde(Serdes.String()));
        values.mapValues(value -> value + "\n") // after this, Streams uses the default serde
                .groupByKey()
                .reduce(String::concat, Materialized.as(Stores.inMemoryKeyValueStore("so-far")))
                .toStream()
                .to(topic + "-joined");
        new KafkaStreams(job.build(), new StreamsConfig(properties)).start();
    }
}
