package dsssp;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.PrintStream;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** Prints alerts or dead letters as JSON lines. Properties: -Dbootstrap.servers, -Dtopic, -Dgroup, -Dcount. */
public final class Subscribe {
  public static void main(String[] args) throws Exception {
    Map<String, Object> settings =
        Map.of(
            "bootstrap.servers", System.getProperty("bootstrap.servers", "127.0.0.1:9092"),
            "group.id", System.getProperty("group", "subscriber-" + UUID.randomUUID()),
            "auto.offset.reset", "earliest",
            "enable.auto.commit", false,
            // Java's default would also show the alerts of batches that were rolled back.
            "isolation.level", "read_committed");
    long remaining = Long.getLong("count", Long.MAX_VALUE);
    var out = new PrintStream(System.out, true, UTF_8);
    var bytes = new ByteArrayDeserializer();
    try (var consumer = new KafkaConsumer<>(settings, bytes, bytes)) {
      consumer.subscribe(List.of(System.getProperty("topic", "distance-alerts")));
      while (remaining > 0) {
        var records = consumer.poll(Duration.ofSeconds(1));
        for (var record : records) {
          if (remaining-- == 0) {
            return;
          }
          var rejection = Wire.rejection(record.headers());
          out.println(rejection.isEmpty() ? Wire.decode(record.value()) : rejection);
        }
        if (!records.isEmpty()) {
          consumer.commitSync();
        }
      }
    }
  }
}
