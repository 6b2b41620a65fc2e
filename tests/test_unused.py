from stream_dsssp.unused import MOST_NAMED, Unused, unread


def test_each_thing_is_named_once_through_logging(caplog):
    unused = Unused("sites.csv")
    unused.note("column", ["owner", "status"], "every row is watched")
    unused.note("column", ["status", "zone"])
    unused.note("column", ["zone"])
    unused.warn("line 3 was skipped", key="skipped")
    unused.warn("line 4 was skipped", key="skipped")
    assert caplog.messages == [
        "sites.csv: columns 'owner', 'status' were not used; every row is watched",
        "sites.csv: column 'zone' was not used",
        "sites.csv: line 3 was skipped",
    ]


def test_nested_properties_are_named_by_path():
    record = {
        "id": 7,
        "period": {"start": "today", "end": "never", "note": ""},
        "lanes": [{"open": False}, {"open": True, "kind": None}],
        "shape": {"points": [[1, 2]]},
        "tags": ["a"],
        "none": [],
    }
    said = []
    Unused(tell=said.append).note_properties(record, {("id",), ("period", "start"), ("shape",)})
    assert said == ["properties 'period.end', 'lanes.open', 'tags' were not used"]


def test_endless_nesting_is_cut_short():
    record = {}
    record["in"] = record
    assert [len(path) for path, _ in unread(record, ())] == [16]


def test_a_stream_of_ever_new_names_ends_in_one_last_warning():
    said = []
    unused = Unused(tell=said.append)
    for number in range(3 * MOST_NAMED):
        unused.note_properties({f"key{number}": 1}, ())
    assert len(said) == MOST_NAMED + 1
    assert "any others will not be" in said[-1]


def test_a_name_cannot_forge_a_log_line(caplog):
    Unused("a\nb").note("column", ["%s\nerror: \x1b[2J" + "x" * 10_000])
    (message,) = caplog.messages
    assert message.isprintable()
    assert len(message) < 270
