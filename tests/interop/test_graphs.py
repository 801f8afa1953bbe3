"""Networks that are only graphs: TopoHub's, as it ships them and as NetworkX writes them."""

import json
from pathlib import Path

import networkx
import pytest
import topohub
from harness import LIGHTPATH, run

DATA = Path(topohub.__file__).parent / "data"
NAMES = ["sndlib/polska", "sndlib/germany50", "sndlib/nobel-eu", "topozoo/Geant2012", "gabriel/25/0"]


def graph_of(name):
    """With names for ids, and only the attributes that every format can hold."""
    whole = networkx.node_link_graph(json.loads((DATA / f"{name}.json").read_text()), edges="edges")
    graph = networkx.Graph()
    for _, node in whole.nodes(data=True):
        graph.add_node(node["name"], lon=node["pos"][0], lat=node["pos"][1])
    for a, z, km in whole.edges(data="dist"):
        graph.add_edge(whole.nodes[a]["name"], whole.nodes[z]["name"], dist=km)
    return graph


def lengths(file, *flags):
    (network,) = json.loads(run(LIGHTPATH, "import", file, *flags))["ietf-network:networks"]["network"]
    found = {}
    for link in network["ietf-network-topology:link"]:
        metres = link["ietf-te-topology:te"]["te-link-attributes"]["te-default-metric"]
        found[link["source"]["source-node"], link["destination"]["dest-node"]] = metres / 1e3
    return found


def both_ways(graph):
    return {(a, z): km for a, z, km in graph.to_directed().edges(data="dist")}


@pytest.mark.parametrize("name", NAMES)
def test_every_format_gives_the_same_links(tmp_path, name):
    graph = graph_of(name)
    networkx.write_gml(graph, tmp_path / "net.gml")
    networkx.write_graphml(graph, tmp_path / "net.graphml")
    networkx.write_edgelist(graph, tmp_path / "net.csv", delimiter=",", data=["dist"])
    (tmp_path / "net.json").write_text(json.dumps(networkx.node_link_data(graph, edges="links")))
    for file in [DATA / f"{name}.json", *tmp_path.iterdir()]:
        assert lengths(file) == pytest.approx(both_ways(graph), abs=0.001), file.name


@pytest.mark.parametrize("name", NAMES)
def test_derived_lengths_are_topohubs(tmp_path, name):
    """TopoHub measures its lengths before it rounds its coordinates to 0.01, which is up to a km.

    Its Gabriel graphs lie on a plane.
    """
    graph = graph_of(name)
    expected = both_ways(graph)
    for _, _, link in graph.edges(data=True):
        link.clear()
    networkx.write_graphml(graph, tmp_path / "net.graphml")
    flags = ["--route-factor", "1", "--coordinates", "km" if name.startswith("gabriel") else "degrees"]
    assert lengths(tmp_path / "net.graphml", *flags) == pytest.approx(expected, abs=1.5, rel=0.002)


def test_the_demands_of_a_file_take_the_shortest_routes():
    graph = graph_of("sndlib/polska")
    requests = json.loads(run(LIGHTPATH, "plan", DATA / "sndlib/polska.json", "-o", "-"))["requests"]
    assert len(requests) == 66
    for each in requests:
        assert each["served"]
        assert each["path"]["nodes"] == networkx.shortest_path(graph, each["source"], each["destination"], "dist")
