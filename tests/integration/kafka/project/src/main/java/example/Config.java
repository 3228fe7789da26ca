package example;

import java.util.HashMap;
import java.util.Map;

final class Config {
    private Config() {}

    /** Returns the properties in arguments of the form {@code name=value}. */
    static Map<String, Object> of(String[] arguments) {
        Map<String, Object> properties = new HashMap<>();
        for (String argument : arguments) {
            String[] pair = argument.split("=", 2);
            properties.put(pair[0], pair[1]);
        }
        return properties;
    }
}
