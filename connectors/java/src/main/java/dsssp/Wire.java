package dsssp;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.apache.kafka.common.header.Header;
import org.msgpack.jackson.dataformat.MessagePackFactory;

/** Keys and values as stream-dsssp expects them. */
final class Wire {
  static final ObjectMapper JSON = new ObjectMapper();
  static final ObjectMapper MSGPACK = new ObjectMapper(new MessagePackFactory());
  private static final byte[] STEPS = "steps".getBytes(UTF_8);
  private static final String ERROR = "dsssp.error.";

  private Wire() {}

  /** Keeps all events about one edge, link, vertex, pair or incident on one partition and so in order. */
  static byte[] key(JsonNode event, boolean directed) throws IOException {
    return switch (event.isArray() ? "bundle" : event.required("op").asText()) {
      case "bundle", "set_many", "prune" -> STEPS;
      case "incident" -> id(event, "id");
      case "clear" -> event.has("feed") && !event.has("id") ? STEPS : id(event, "id");
      case "watch", "unwatch", "disable", "enable" -> id(event, "vertex");
      case "watch_pair", "unwatch_pair" -> pairKey(event);
      default -> !event.hasNonNull("u") && event.hasNonNull("link") ? id(event, "link") : edgeKey(event, directed);
    };
  }

  private static byte[] pairKey(JsonNode event) throws IOException {
    String[] ends = {event.required("source").asText(), event.required("vertex").asText()};
    // Written as a String first, since Jackson's byte writer escapes characters such as emoji.
    return JSON.writer().without(JsonWriteFeature.WRITE_HEX_UPPER_CASE).writeValueAsString(ends).getBytes(UTF_8);
  }

  private static byte[] edgeKey(JsonNode event, boolean directed) {
    byte[] u = id(event, "u");
    byte[] v = id(event, "v");
    // By bytes: String.compareTo orders UTF-16, which differs for some ids.
    boolean swap = !directed && Arrays.compareUnsigned(u, v) > 0;
    ByteBuffer key = ByteBuffer.allocate(u.length + 1 + v.length);
    return key.put(swap ? v : u).put((byte) 0).put(swap ? u : v).array();
  }

  static byte[] encode(JsonNode event) throws IOException {
    return MSGPACK.writeValueAsBytes(event);
  }

  static JsonNode decode(byte[] alert) throws IOException {
    return (alert[0] == '{' ? JSON : MSGPACK).readTree(alert);
  }

  /** What a dead letter's headers say. Empty for any other record. */
  static JsonNode rejection(Iterable<Header> headers) throws IOException {
    ObjectNode facts = JSON.createObjectNode();
    for (Header header : headers) {
      if (header.key().startsWith(ERROR)) {
        facts.put(header.key().substring(ERROR.length()), new String(header.value(), UTF_8));
      }
    }
    return facts.has("members") ? facts.set("members", JSON.readTree(facts.get("members").asText())) : facts;
  }

  private static byte[] id(JsonNode event, String field) {
    return event.required(field).asText().getBytes(UTF_8);
  }
}
