"""python -m benchmarks.evidence_figure draws docs/evidence.svg."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from tests.support import chance
from tests.support.graphs import in_turn
from tests.support.needs import REPOSITORY
from tests.support.timelines import events_of
from tracker.live import LiveGraph
from tracker.settings import Settings

DAYS = (1, 2, 4, 7, 14, 30, 60, 90, 180, 365)


def main():
    events = events_of("Facebook wall")
    real = [in_turn(events, LiveGraph(Settings(days * 86400))) for days in DAYS]
    rewired = [chance.tracking(chance.rewired(live.edges()))._graph for live in real]
    measures = {
        "Modularity": lambda live: live.view().quality.modularity,
        "Share of the nodes in evident groups": lambda live: live.evident_share(),
    }
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    for axes, (title, measure) in zip(figure.subplots(1, 2, sharey=True), measures.items(), strict=True):
        for label, graphs, style in (("Facebook's wall", real, "o-"), ("The same, rewired", rewired, "s--")):
            axes.plot(DAYS, values := list(map(measure, graphs)), style, label=label, markersize=4)
            print(title, label, [round(value, 3) for value in values])
        axes.set(title=title, xscale="log", xlabel="Window, in days", ylim=(-0.04, 1.04))
        axes.set_xticks(DAYS, map(str, DAYS))
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
        figure.savefig(REPOSITORY / "docs/evidence.svg", metadata={"Date": None, "Creator": None, "Type": None})


if __name__ == "__main__":
    main()
