package dsssp;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Sends JSON lines from stdin. Properties: -Dbootstrap.servers, -Dtopic, -Ddirected=true, -Dkey. */
public final class Produce {
  public static void main(String[] args) throws Exception {
    String topic = System.getProperty("topic", "graph-updates");
    boolean directed = Boolean.getBoolean("directed");
    String oneKey = System.getProperty("key");
    Map<String, Object> settings =
        Map.of("bootstrap.servers", System.getProperty("bootstrap.servers", "127.0.0.1:9092"));
    var failure = new AtomicReference<Exception>();
    var bytes = new ByteArraySerializer();
    // Given the stream itself, Jackson would take a first line that is a bare array apart.
    var lines = Wire.JSON.createParser(System.in);
    try (var producer = new KafkaProducer<>(settings, bytes, bytes);
        MappingIterator<JsonNode> events = Wire.JSON.readValues(lines, JsonNode.class)) {
      while (failure.get() == null && events.hasNextValue()) {
        JsonNode event = events.nextValue();
        byte[] key = oneKey == null ? Wire.key(event, directed) : oneKey.getBytes(UTF_8);
        var record = new ProducerRecord<>(topic, key, Wire.encode(event));
        producer.send(record, (metadata, error) -> failure.compareAndSet(null, error));
      }
    }
    if (failure.get() != null) {
      throw failure.get();
    }
  }
}
