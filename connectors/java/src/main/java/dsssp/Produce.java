package dsssp;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Sends JSON lines from stdin. Properties: -Dbootstrap.servers, -Dtopic, -Ddirected=true. */
public final class Produce {
  public static void main(String[] args) throws Exception {
    String topic = System.getProperty("topic", "graph-updates");
    boolean directed = Boolean.getBoolean("directed");
    Map<String, Object> settings =
        Map.of("bootstrap.servers", System.getProperty("bootstrap.servers", "127.0.0.1:9092"));
    var failure = new AtomicReference<Exception>();
    var bytes = new ByteArraySerializer();
    try (var producer = new KafkaProducer<>(settings, bytes, bytes);
        MappingIterator<JsonNode> events = Wire.JSON.readerFor(JsonNode.class).readValues(System.in)) {
      while (failure.get() == null && events.hasNextValue()) {
        JsonNode event = events.nextValue();
        var record = new ProducerRecord<>(topic, Wire.key(event, directed), Wire.encode(event));
        producer.send(record, (metadata, error) -> failure.compareAndSet(null, error));
      }
    }
    if (failure.get() != null) {
      throw failure.get();
    }
  }
}
