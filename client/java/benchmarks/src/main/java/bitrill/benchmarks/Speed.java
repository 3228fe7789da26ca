package bitrill.benchmarks;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** The time that a contender takes for a job on all the data sets. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@Fork(1)
@Warmup(iterations = 4, time = 300, timeUnit = TimeUnit.MILLISECONDS)
@Measurement(iterations = 5, time = 200, timeUnit = TimeUnit.MILLISECONDS)
public class Speed {
    /** The folder that holds the data sets. */
    @Param("")
    public String data;

    @Param({
        "c mix",
        "jni mix",
        "java mix",
        "c mix-fast",
        "jni mix-fast",
        "java mix-fast",
        "deflate",
        "zstd"
    })
    public String contender;

    @Param public Job job;

    private final List<Contender> contenders = new ArrayList<>();

    /** JMH reports this beside each time. */
    @State(Scope.Thread)
    @AuxCounters(AuxCounters.Type.EVENTS)
    public static class Output {
        public long bytes;
    }

    /** Runs both directions, so that the JIT compiles the code that an application would have. */
    @Setup
    public void prepare() throws IOException {
        try (Stream<Path> folders = Files.list(Path.of(data))) {
            for (Path folder : folders.sorted().toList()) {
                DataSet set = new DataSet(folder);
                Contender each = Contender.named(contender, set);
                boolean isStream = job == Job.COMPRESS_STREAM || job == Job.EXPAND_STREAM;
                each.run(isStream ? Job.COMPRESS_STREAM : Job.COMPRESS_RECORDS);
                if (each.run(isStream ? Job.EXPAND_STREAM : Job.EXPAND_RECORDS) != set.size()) {
                    throw new IllegalStateException(contender + " did not give the data back");
                }
                contenders.add(each);
            }
        }
    }

    @Benchmark
    public void run(Output output) throws IOException {
        output.bytes = 0;
        for (Contender each : contenders) {
            output.bytes += each.run(job);
        }
    }
}
