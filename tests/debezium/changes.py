"""Changes to tables of several shapes, and the ways in which Debezium is commonly set up to write them."""

from tests.debezium.stack import documented_connector

TABLES = """
CREATE SCHEMA odd;
CREATE TABLE odd.steps (step text PRIMARY KEY);
CREATE TABLE odd.first (u text PRIMARY KEY);
CREATE TABLE odd.named (link integer PRIMARY KEY, u text NOT NULL, v text NOT NULL, weight float8 NOT NULL);
CREATE TABLE odd.numbered (link text PRIMARY KEY, u integer NOT NULL, v integer NOT NULL, weight float8);
CREATE TABLE odd.whole (link integer PRIMARY KEY, u text, v text, weight numeric, lanes integer);
ALTER TABLE odd.whole REPLICA IDENTITY FULL;
CREATE TABLE odd.decimals (u numeric(10), v numeric(10), weight float8, PRIMARY KEY (u, v));
CREATE TABLE odd.works (
    id text PRIMARY KEY, op text DEFAULT 'incident', vertices text[], edges jsonb, factor float8 DEFAULT 2,
    first_day date, last_day date, micros timestamp, millis timestamp(3), zoned timestamptz
);
ALTER TABLE odd.works ALTER vertices SET STORAGE EXTERNAL, ALTER edges SET STORAGE EXTERNAL;
"""
STEPS = {
    "insert": "INSERT INTO odd.named VALUES (1, 'a', 'b', 6.25)",
    "update-without-before": "UPDATE odd.named SET v = 'c'",
    "delete-named": "DELETE FROM odd.named",
    "insert-numbered": "INSERT INTO odd.numbered VALUES ('L1', 1, 2, 4)",
    "delete-numbered": "DELETE FROM odd.numbered",
    "insert-whole": "INSERT INTO odd.whole VALUES (1, 'a', 'b', 4, 2)",
    "new-weight": "UPDATE odd.whole SET weight = 6.25",
    "new-ends": "UPDATE odd.whole SET v = 'c'",
    "new-key": "UPDATE odd.whole SET link = 2",
    "truncate": "TRUNCATE odd.whole",
    "decimal-ids": "INSERT INTO odd.decimals VALUES (1, 2, 4)",
    "long-decimal-ids": "INSERT INTO odd.decimals VALUES (100000, 1000000, 4)",
    "times": """INSERT INTO odd.works VALUES ('w', 'incident', NULL, '[["a", "b"]]', 1.5, '2026-12-19',
        '2026-12-19', '2026-12-19 06:30', '2026-12-19 06:30', '2026-12-19 07:30+01')""",
    "no-end": "UPDATE odd.works SET last_day = 'infinity', micros = 'infinity', zoned = 'infinity'",
    "null-factor": "INSERT INTO odd.works (id, vertices, factor) VALUES ('n', '{b}', NULL)",
    "large-rows": """INSERT INTO odd.works (id, vertices, edges) VALUES
        ('array', array_fill('b'::text, '{400}'), NULL),
        ('json', NULL, to_jsonb(array_fill('b'::text, '{200, 2}')))""",
    "unchanged-large-values": "UPDATE odd.works SET factor = 3 WHERE id IN ('array', 'json')",
}


def connectors(registry):
    """By name. Each writes to the topic of that name."""
    bare = {"value.converter.schemas.enable": "false"}
    flat = bare | {
        "transforms": "flatten,route",
        "transforms.flatten.type": "io.debezium.transforms.ExtractNewRecordState",
    }
    long_ids = {
        "value.converter": "io.apicurio.registry.utils.converter.AvroConverter",
        "value.converter.apicurio.registry.url": f"{registry}/apis/registry/v2",
        "value.converter.apicurio.registry.auto-register": "true",
    }
    differences = {
        "schemas": {},
        "bare": bare,
        "flat": flat,
        "rewrite": flat | {"transforms.flatten.delete.tombstone.handling.mode": "rewrite"},
        "avro": long_ids
        | {
            "value.converter.apicurio.registry.as-confluent": "true",
            "value.converter.apicurio.registry.headers.enabled": "false",
            "value.converter.apicurio.registry.use-id": "contentId",
        },
        # It has a table to itself, as the registry fails when two converters register one schema at once.
        "long_ids": long_ids | {"table.include.list": "odd.first"},
    }
    advice = ("message.key.columns", "tombstones.on.delete", "value.converter.replace.null.with.default")
    defaults = {name: value for name, value in documented_connector().items() if name not in advice}
    return {
        name: defaults
        | dict.fromkeys(("name", "slot.name", "publication.name", "transforms.route.replacement"), name)
        | {
            "topic.prefix": name,
            "table.include.list": "odd[.](?!first).*",
            "transforms.route.regex": ".*[.]odd[.].*",
        }
        | {"skipped.operations": "none"}
        | settings
        for name, settings in differences.items()
    }
