package bitrill;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import bitrill.internal.Model;
import java.net.URL;
import java.net.URLClassLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

@EnabledOnOs(OS.LINUX)
@DisabledIfSystemProperty(named = "bitrill.native", matches = "false")
class NativeCodeTest {
    @Test
    void eachClassLoaderGetsTheCCore() throws Exception {
        assertTrue(Bitrill.usesNativeCode());
        URL[] classes = {Bitrill.class.getProtectionDomain().getCodeSource().getLocation()};
        try (URLClassLoader plugin =
                new URLClassLoader(classes, ClassLoader.getPlatformClassLoader())) {
            Class<?> other = plugin.loadClass(Bitrill.class.getName());
            assertEquals(true, other.getMethod("usesNativeCode").invoke(null));
        }
    }

    @Test
    void misuseIsAnExceptionAndNotACrash() {
        byte[] block = new byte[2 * Model.MAX_BLOCK];
        Model model = Coder.MIX_FAST.newModel(16 << 10);
        assertThrows(IndexOutOfBoundsException.class, () -> model.learn(block, 0, block.length));
        assertThrows(
                IndexOutOfBoundsException.class, () -> model.decode(block, 0, 9, new byte[9], 0));
        model.close();
        model.close();
        assertThrows(IllegalStateException.class, () -> model.learn(block, 0, 9));
    }
}
