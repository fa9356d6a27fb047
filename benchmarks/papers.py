"""The snapshot algorithms on the graphs that their papers report, for docs/algorithms.md."""

from statistics import mean

from benchmarks.measuring import Row
from tests.support.graphs import data_graph, data_truth, found
from tracker.measures.agreement import agreement
from tracker.measures.quality import qov, quality

COPRA_PC = {
    "karate": (0.7409, 0.3900),
    "dolphins": (0.6045, 0.4974),
    "football": (0.6716, 0.5897),
    "jazz": (0.7277, 0.4319),
    "polbooks": (0.8638, 0.5189),
    "email": (0.7916, 0.0362),
}
OCRA_CF = {"karate": "0.544 ± 0.193", "dolphins": "0.488 ± 0.105", "football": "0.627 ± 0.024"}


def papers(scale, _):
    """Each paper's figures beside ours"""
    seeds = range(scale.of(100))
    for name, (published_qov, published_eq) in COPRA_PC.items():
        graph = data_graph(f"static/{name}")
        covers = [found("copra-pc", graph, seed) for seed in seeds]
        yield Row(f"COPRA-PC, {name}, Qov", [mean(qov(graph, each) for each in covers)], f"paper {published_qov}")
        modularity = mean(quality(graph, each).modularity for each in covers)
        yield Row(f"COPRA-PC, {name}, EQ", [modularity], f"paper {published_eq}")
    for name, published in OCRA_CF.items():
        graph = data_graph(f"static/{name}")
        own = mean(qov(graph, found("ocra-cf", graph, seed)) for seed in seeds)
        yield Row(f"OCRA-CF, {name}, Qov", [own], f"paper {published}")
    yield from doc_rows()
    yield Row("LiFOCD, com-dblp, communities", [len(found("lifocd", data_graph("static/com-dblp")))], "paper 25,200")
    for name in ("w-n5000-on0", "w-n5000-on50"):
        nmi = agreement(found("msc", data_graph(f"lfr/{name}")), data_truth(f"lfr/{name}")).nmi
        yield Row(f"MSC, {name}, NMI", [nmi], "the paper's kind of graph")


def doc_rows():
    """The paper's F-score may be either of ours, so both are shown and neither is set against its figure."""
    for name in ("a-10k", "b-mu1-om2", "b-mu3-om2", "b-mu1-om8"):
        for resolution in (1, "auto"):
            cover = found("doc", data_graph(f"lfr/{name}"), resolution=resolution)
            scores = agreement(cover, data_truth(f"lfr/{name}"))
            run = f"DOC at resolution {resolution}, {name}"
            yield Row(f"{run}, best-match F", [scores.f1], "the paper's F is ambiguous")
            yield Row(f"{run}, overlap F", [scores.overlap_f1], "the paper's F is ambiguous")
            yield Row(f"{run}, LFK NMI", [scores.nmi_lfk], "the paper uses another NMI")
