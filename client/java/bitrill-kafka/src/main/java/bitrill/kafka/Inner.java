package bitrill.kafka;

import static bitrill.kafka.Settings.INNER;
import static bitrill.kafka.Settings.INNER_DESERIALIZER;
import static bitrill.kafka.Settings.INNER_SERIALIZER;

import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.serialization.Deserializer;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.Serializer;

/** Creates the serde that the properties name. The caller configures it. */
@SuppressWarnings("unchecked") // a class's name does not say which values it takes
final class Inner {
    private Inner() {}

    static <T> Serializer<T> serializer(Settings settings) {
        String name = settings.type(INNER_SERIALIZER) == null ? INNER : INNER_SERIALIZER;
        return name.equals(INNER) && namesSerde(settings)
                ? Inner.<T>wholeSerde(settings).serializer()
                : create(Serializer.class, settings, name);
    }

    static <T> Deserializer<T> deserializer(Settings settings) {
        String name = settings.type(INNER_DESERIALIZER) == null ? INNER : INNER_DESERIALIZER;
        return name.equals(INNER) && namesSerde(settings)
                ? Inner.<T>wholeSerde(settings).deserializer()
                : create(Deserializer.class, settings, name);
    }

    static <T> Serde<T> serde(Settings settings) {
        boolean hasHalves =
                settings.type(INNER_SERIALIZER) != null
                        || settings.type(INNER_DESERIALIZER) != null;
        return hasHalves
                ? Serdes.serdeFrom(serializer(settings), deserializer(settings))
                : wholeSerde(settings);
    }

    /** Returns an instance of the class that the property {@code name} gives. */
    static <T> T create(Class<T> kind, Settings settings, String name) {
        Class<?> type = settings.type(name);
        if (!kind.isAssignableFrom(type)) {
            throw new ConfigException(name, type.getName(), "it is not a " + kind.getName());
        }
        try {
            return kind.cast(type.getConstructor().newInstance());
        } catch (NoSuchMethodException e) {
            throw new ConfigException(
                    name, type.getName(), "it needs a public constructor without arguments");
        } catch (ReflectiveOperationException e) {
            Throwable cause = e.getCause() == null ? e : e.getCause();
            throw new ConfigException(name, type.getName(), "it cannot be created: " + cause);
        }
    }

    private static boolean namesSerde(Settings settings) {
        return settings.type(INNER) == null || Serde.class.isAssignableFrom(settings.type(INNER));
    }

    private static <T> Serde<T> wholeSerde(Settings settings) {
        return settings.type(INNER) == null
                ? (Serde<T>) Serdes.ByteArray()
                : create(Serde.class, settings, INNER);
    }
}
