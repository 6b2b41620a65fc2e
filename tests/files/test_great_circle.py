import math

import networkx
import pandas
import pytest

from stream_dsssp import Engine, Graph, read_graph
from stream_dsssp.errors import InputError
from tests.support.data import real_file

DEGREE = math.radians(6_371_009)


def equator(tmp_path, longitudes, edges=None):
    """Sites 0, 1, 2 and so on along the equator, in a chain unless `edges` are given."""
    edges = edges or [(n, n + 1) for n in range(len(longitudes) - 1)]
    (tmp_path / "links.csv").write_text("from,to\n" + "".join(f"{u},{v}\n" for u, v in edges))
    rows = (f"{n},{longitude},0\n" for n, longitude in enumerate(longitudes) if longitude is not None)
    (tmp_path / "sites.csv").write_text("id,lon,lat\n" + "".join(rows))
    return read_graph(tmp_path / "links.csv", vertex_file=tmp_path / "sites.csv", weight="great-circle")


def test_edges_weigh_their_metres_also_across_longitude_180(tmp_path):
    graph = equator(tmp_path, [170, 179, -179])
    assert graph.weights.tolist() == pytest.approx([9 * DEGREE, 2 * DEGREE])
    assert (graph.unit, graph.summary.assumptions) == ("m", ())


def test_a_few_sites_without_coordinates_are_estimated_and_named(tmp_path):
    graph = equator(tmp_path, [178, None, None, *range(-179, -160)])
    assert graph.weights.tolist() == pytest.approx([DEGREE] * 21)
    assert any("for 2 vertices ('1', '2')" in warning for warning in graph.summary.assumptions)
    assert math.isnan(graph.coordinates[1, 0])


def test_what_cannot_be_estimated_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1 vertex \('1'\), which is too many"):
        equator(tmp_path, [20, None, 22])
    with pytest.raises(InputError, match="not connected to a vertex that has them"):
        equator(tmp_path, [None, None, *range(20)], [(0, 1), (2, 3)])
    with pytest.raises(InputError, match=r"links\.csv: great-circle weights need .* has no coordinates"):
        read_graph(tmp_path / "links.csv", weight="great-circle")
    with pytest.raises(InputError, match="has no coordinates"):
        Graph.from_frame(pandas.DataFrame({"from": ["a"], "to": ["b"]}), "great-circle")


def test_a_column_of_that_name_comes_first(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,Great circle (km)\na,b,7\n")
    assert read_graph(tmp_path / "links.csv", weight="great-circle").weights.tolist() == [7]


def test_networkx_graphs_and_formats_without_columns_take_it(tmp_path):
    sites = networkx.Graph([("a", "b")])
    networkx.set_node_attributes(sites, {"a": {"lon": 5, "lat": 50}, "b": {"lon": 5, "lat": 52}})
    assert Graph.from_networkx(sites, "great-circle").weights.tolist() == pytest.approx([2 * DEGREE])
    (tmp_path / "two.gr").write_text("p sp 2 1\na 1 2 9\n")
    (tmp_path / "two.co").write_text("v 1 5000000 50000000\nv 2 5000000 52000000\n")
    graph = read_graph(tmp_path / "two.gr", weight="great-circle")
    assert (graph.weights.tolist(), graph.summary.warnings) == (pytest.approx([2 * DEGREE]), ())
    with pytest.raises(InputError, match="mislabel"):
        read_graph(tmp_path / "two.gr", weight="great-circle", unit="km")


@pytest.mark.parametrize("name", ["zoo-Cogentco.graphml", "zoo-Cogentco.gml"])
def test_cogentco(name, tmp_path):
    graph = read_graph(real_file(name), weight="great-circle")
    assert any("no coordinates were found for 11 vertices" in text for text in graph.summary.assumptions)
    london, paris = (graph.ids.name(graph.names.index(city)) for city in ("London", "Paris"))
    assert 340e3 < Engine(graph, london, 0).distance(paris) < 700e3
    with pytest.raises(InputError, match=f"'london' is not a vertex .* that name has the id '{london}'"):
        Engine(graph, "london")

    lacking = [vertex for vertex, (x, _) in zip(graph.ids, graph.coordinates, strict=True) if math.isnan(x)]
    (tmp_path / "more.csv").write_text("id,lon,lat\n" + "".join(f"{vertex},-40,45\n" for vertex in lacking))
    graph = read_graph(real_file(name), weight="great-circle", vertex_file=tmp_path / "more.csv")
    assert not any("no coordinates" in text for text in graph.summary.warnings)


def test_cities_become_ids_though_some_junctions_share_a_label():
    graph = read_graph(real_file("zoo-Cogentco.graphml"), weight="great-circle", id_attribute="label")
    assert 340e3 < Engine(graph, "London", 0).distance("Paris") < 700e3
    assert "None" not in graph
    assert "11 vertices that share their 'label' keep their own ids: 'None'" in graph.summary.assumptions


@pytest.mark.parametrize("labels", ["a x x x b", "a b c 4 4", "a b 3 x x"], ids=["most", "shared", "taken"])
def test_an_attribute_that_would_leave_ids_unclear_is_refused(labels, tmp_path):
    nodes = "".join(f'node [ id {id} site "{site}" ]' for id, site in enumerate(labels.split()))
    (tmp_path / "sites.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] ]")
    with pytest.raises(InputError, match="'site' cannot be the id: two vertices have"):
        read_graph(tmp_path / "sites.gml", id_attribute="site")
