"""Pairs in the service, on Apache Kafka."""

from stream_dsssp.events.event import Event


def test_pairs_need_no_source_and_no_restart_loses_or_repeats_their_alerts(rig):
    watches = rig.folder / "pairs.csv"
    watches.write_text("source,vertex,limit\na,c,10\nb,c,\n")
    arguments = (rig.graph, f"--watch-file={watches}", "--epsilon=0", *rig.flags)
    worker = rig.launch(*arguments).ready()
    rig.send(
        Event("watch_pair", source="d", vertex="a"),
        Event("unwatch_pair", source="b", vertex="c"),
        ("delete", "a", "b"),
    )
    rig.alerts(5)
    worker.kill()  # the next worker recovers from the events and alerts

    rig.send(("delete", "a", "c"), ("delete", "b", "c"))
    worker = rig.launch(*arguments).ready()
    rig.alerts(7)
    worker.stop()  # the next worker recovers from a checkpoint

    rig.launch(*arguments).ready()
    rig.send(("restore", "a", "c"))
    alerts, keys = rig.alerts(9), [record.key() for record in rig.read(rig.output)]
    distances = {key: [] for key in keys}
    for key, alert in zip(keys, alerts, strict=True):
        assert (alert["pair"], key.decode()) == (True, f'["{alert["source"]}","{alert["vertex"]}"]')
        distances[key].append(alert["distance"])
    assert distances == {
        b'["a","c"]': [9, 12.5, None, 12.5],
        b'["b","c"]': [5],
        b'["d","a"]': [10, 13.5, None, 13.5],
    }
