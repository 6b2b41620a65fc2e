"""Records that Debezium really wrote, by connector and step, and the Avro schemas that they name."""

import gzip
import json
import os
from base64 import b64decode, b64encode
from pathlib import Path

PATH = Path(os.environ.get("DEBEZIUM_RECORDS") or Path(__file__).with_name("records.json.gz"))


def keep(records, schemas):
    text = json.dumps({"records": records, "schemas": schemas}, default=lambda data: b64encode(data).decode())
    PATH.parent.mkdir(parents=True, exist_ok=True)
    PATH.write_bytes(gzip.compress(text.encode(), mtime=0))


def load():
    kept = json.loads(gzip.decompress(PATH.read_bytes()))
    records = {
        (connector, step): [value and b64decode(value) for value in values]
        for connector, steps in kept["records"].items()
        for step, values in steps.items()
    }
    return records, [(b64decode(frame), kind, texts) for frame, kind, texts in kept["schemas"]]
