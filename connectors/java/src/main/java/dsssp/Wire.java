package dsssp;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Set;
import org.msgpack.jackson.dataformat.MessagePackFactory;

/** Keys and values as stream-dsssp expects them. */
final class Wire {
  static final ObjectMapper JSON = new ObjectMapper();
  static final ObjectMapper MSGPACK = new ObjectMapper(new MessagePackFactory());
  private static final Set<String> VERTEX_OPS = Set.of("watch", "unwatch", "disable", "enable");

  private Wire() {}

  /** Keeps all events about one edge, or one vertex, on one partition and so in order. */
  static byte[] key(JsonNode event, boolean directed) {
    if (VERTEX_OPS.contains(event.required("op").asText())) {
      return id(event, "vertex");
    }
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

  private static byte[] id(JsonNode event, String field) {
    return event.required(field).asText().getBytes(UTF_8);
  }
}
