from tests.support.streams import tracked
from tracker.events.model import Event, EventBatch, Op


def test_the_link_between_two_hubs_moves_to_the_front_of_their_rows_once_it_has_been_sought():
    def places_of_the_heavy_edge():
        edges = graph.state().arrays["edges"]
        return edges[["at_first", "at_second"]][edges["weight"].argmax()].item()

    leaves = range(3000)
    events = [Event(Op.ADD, hub, f"{hub}{leaf}") for hub in "ab" for leaf in leaves]
    events += [Event(Op.ADD, f"x{pair}", f"y{pair}", 20) for pair in leaves]
    graph = tracked([*events, Event(Op.ADD, "a", "b", 15_000)], weights="linear")
    assert places_of_the_heavy_edge() == (3000, 3000)
    graph.apply(EventBatch.of(Event(op, f"a{leaf}", f"b{leaf}", 0.01) for leaf in leaves for op in (Op.ADD, Op.DELETE)))
    assert graph.communities_of("a1") == graph.communities_of("b1")
    assert max(places_of_the_heavy_edge()) < 64
