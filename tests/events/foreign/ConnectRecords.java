import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import org.apache.kafka.connect.data.Decimal;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.SchemaBuilder;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.json.JsonConverter;

/** Prints records as Kafka Connect's own converter writes them, each after a name and a space. */
public class ConnectRecords {
    static void print(String name, Struct value, boolean hasSchema, String decimals) {
        try (JsonConverter converter = new JsonConverter()) {
            converter.configure(Map.of("schemas.enable", hasSchema, "decimal.format", decimals), false);
            byte[] bytes = converter.fromConnectData("topic", value.schema(), value);
            System.out.println(name + " " + new String(bytes, StandardCharsets.UTF_8));
        }
    }

    public static void main(String[] arguments) {
        Schema text = Schema.STRING_SCHEMA, cost = Decimal.schema(2);
        BigDecimal weight = new BigDecimal("6.25");
        Struct event = new Struct(SchemaBuilder.struct()
                .field("op", text).field("u", text).field("v", Decimal.schema(0)).field("weight", cost).build())
            .put("op", "set").put("u", "a").put("v", new BigDecimal(200)).put("weight", weight);
        print("base64", event, true, "BASE64");
        print("numeric", event, true, "NUMERIC");
        print("bare-numeric", event, false, "NUMERIC");
        print("bare-base64", event, false, "BASE64");

        Schema texts = SchemaBuilder.array(text).build();
        print("columns", new Struct(SchemaBuilder.struct().field("op", text).field("u", texts).field("v", texts)
                .field("weight", SchemaBuilder.array(cost).build()).build())
            .put("op", "set_many").put("u", List.of("a", "b")).put("v", List.of("b", "c"))
            .put("weight", List.of(weight, new BigDecimal("-1.50"))), true, "BASE64");

        Schema free = SchemaBuilder.struct().name("io.debezium.data.VariableScaleDecimal")
            .field("scale", Schema.INT32_SCHEMA).field("value", Schema.BYTES_SCHEMA).build();
        Schema rows = SchemaBuilder.struct().optional()
            .field("from_node", text).field("to_node", text).field("cost", cost).field("free", free).build();
        Struct row = new Struct(rows).put("from_node", "a").put("to_node", "b").put("cost", weight)
            .put("free", new Struct(free).put("scale", 2).put("value", weight.unscaledValue().toByteArray()));
        Schema changes = SchemaBuilder.struct().field("before", rows).field("after", rows).field("op", text).build();
        print("created", new Struct(changes).put("op", "c").put("after", row), true, "BASE64");
        print("deleted", new Struct(changes).put("op", "d").put("before", row), true, "BASE64");
        print("truncated", new Struct(changes).put("op", "t"), true, "BASE64");
    }
}
