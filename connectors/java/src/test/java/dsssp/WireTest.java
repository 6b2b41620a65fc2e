package dsssp;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.io.IOException;
import java.util.HexFormat;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.common.utils.Utils;
import org.junit.Test;

public class WireTest {
  private static final HexFormat HEX = HexFormat.of();

  private static JsonNode vectors(String group) throws IOException {
    JsonNode vectors = Wire.JSON.readTree(new File("../vectors.json")).required(group);
    assertFalse(vectors.isEmpty());
    return vectors;
  }

  @Test
  public void eventsGetTheVectorsBytesKeyAndPartition() throws IOException {
    for (JsonNode vector : vectors("events")) {
      String name = vector.get("name").asText();
      JsonNode event = Wire.JSON.readTree(vector.get("json").asText());
      byte[] key = Wire.key(event, vector.get("directed").asBoolean());
      assertEquals(name, vector.get("msgpack").asText(), HEX.formatHex(Wire.encode(event)));
      assertEquals(name, vector.get("key").asText(), HEX.formatHex(key));
      assertEquals(name, vector.get("partition_of_12").asInt(), Utils.toPositive(Utils.murmur2(key)) % 12);
    }
  }

  @Test
  public void deadLettersSayWhyAndWhichMembers() throws IOException {
    for (JsonNode vector : vectors("dead_letters")) {
      JsonNode expected = vector.get("headers");
      var headers = new RecordHeaders();
      expected.fieldNames().forEachRemaining(name -> headers.add(name, expected.get(name).asText().getBytes(UTF_8)));
      JsonNode facts = Wire.rejection(headers);
      assertEquals(expected.get("dsssp.error.reason"), facts.get("reason"));
      assertEquals(expected.path("dsssp.error.failed").asInt(), facts.path("members").size());
    }
  }

  @Test
  public void alertsDecodeAlikeFromBothFormats() throws IOException {
    for (JsonNode vector : vectors("alerts")) {
      String expected = vector.get("json").asText();
      assertEquals(expected, Wire.decode(HEX.parseHex(vector.get("msgpack").asText())).toString());
      assertEquals(expected, Wire.decode(expected.getBytes(UTF_8)).toString());
    }
  }
}
