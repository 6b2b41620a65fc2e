"""The standing peer, which a user would write instead: aiokafka, and a SciPy Dijkstra for each fetch."""

import asyncio
import logging
import math
import sys
import time

import msgpack
import numpy as np
from aiokafka import AIOKafkaProducer
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.baselines import reader
from stream_dsssp import read_graph


class Network:
    def __init__(self, path: str, source: str, watches: list[str]) -> None:
        graph = read_graph(path)
        names, self.source = list(graph.ids), graph.ids.find(source)
        self.watches, self.watched = watches, [graph.ids.find(vertex) for vertex in watches]
        self.published = np.full(len(watches), np.nan)
        self.weights = graph.weights.copy()
        tails, heads, edges = graph.tails, graph.heads, np.arange(graph.edge_count)
        if not graph.directed:
            tails, heads, edges = np.append(tails, heads), np.append(heads, tails), np.tile(edges, 2)
        self.position = {
            (names[tail], names[head]): edge
            for tail, head, edge in zip(tails.tolist(), heads.tolist(), edges.tolist(), strict=True)
        }
        self.matrix = csr_array((edges + 1.0, (tails, heads)), shape=(len(names),) * 2)
        self.edge_of_entry = self.matrix.data.astype(np.intp) - 1

    def apply(self, values: list[bytes]) -> None:
        position, edges, weights = self.position, [], []
        for event in map(msgpack.unpackb, values):
            if event["op"] == "set_many":
                edges += map(position.__getitem__, zip(event["u"], event["v"], strict=True))
                weights += [math.inf if weight is None else weight for weight in event["weight"]]
            else:
                edges.append(position[event["u"], event["v"]])
                weights.append(event.get("weight", math.inf))
        self.weights[edges] = weights

    def alerts(self) -> list[tuple[str, float]]:
        self.matrix.data = self.weights[self.edge_of_entry]
        distances = dijkstra(self.matrix, indices=self.source)[self.watched]
        moved, self.published = np.flatnonzero(distances != self.published), distances
        return [(self.watches[index], float(distances[index])) for index in moved]


async def main(bootstrap: str, topic: str, path: str, source: str, *watches: str) -> None:
    """Prints how many records it has committed, and when: once it is ready, and after each transaction."""
    logging.disable(logging.WARNING)
    network, count, output = Network(path, source, list(watches)), 0, f"{topic}-alerts"
    producer = AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=output, retry_backoff_ms=10)
    async with producer, reader(bootstrap, topic) as consumer:
        print(count, time.time(), flush=True)
        while True:
            for place, records in (await consumer.getmany(timeout_ms=1000)).items():
                network.apply([record.value for record in records])
                async with producer.transaction():
                    receipts = [
                        await producer.send(output, msgpack.packb({"vertex": v, "distance": far}), v.encode())
                        for v, far in network.alerts()
                    ]
                    await producer.send_offsets_to_transaction({place: records[-1].offset + 1}, output)
                    await asyncio.gather(*receipts)
                count += len(records)
                print(count, time.time(), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
