"""Mixed records: what the recipe finds, and what inputs and kinds cost."""

import json
import re
import subprocess
import sys
from ast import literal_eval
from collections import Counter

from benchmarks.formats import decoded, fetches_of
from benchmarks.measuring import Row, cpu_seconds, ratios, tracked
from benchmarks.memory import allocated_bytes, in_new_process
from consumers.kafka.formats.values import ValueDecoder
from tests.support import fraud
from tests.support.needs import REPOSITORY
from tests.support.service import cli
from tracker.events.fields import FieldMapping
from tracker.live import LiveGraph
from tracker.profiles.rules import parse_rules
from tracker.settings import Settings

MAPPING = FieldMapping.parse(None, inputs=fraud.INPUTS[:2])
WINDOW = 7 * fraud.DAY


def recipe(scale, folder):
    """docs/find-rings.md on five other seeds: the planted groups that each rule finds, of 30 of each kind"""
    page = (REPOSITORY / "docs/find-rings.md").read_text()
    making, scoring = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    found, alerts, others = Counter(), Counter(), Counter()

    def run(code):
        return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)

    for seed in range(101, 102 if scale.quick else 106):
        run(making.replace("Random(1)", f"Random({seed})"))
        for settings, name in re.findall(r"```toml\n(# (\w+)\.toml.*?)```", page, re.DOTALL):
            (folder / "settings.toml").write_text(settings)
            cli("replay", f"{name}.jsonl", "--config", "settings.toml", cwd=folder)
        for rule, count, other, kinds in re.findall(r"(\w+): (\d+) alerts, (\d+) .*found (.*)", run(scoring)):
            found.update({(rule, kind): number for kind, number in literal_eval(kinds).items()})
            alerts[rule] += int(count)
            others[rule] += int(other)
    for (rule, kind), number in sorted(found.items()):
        beside = f"{alerts[rule]} alerts, {others[rule]} on nothing planted"
        yield Row(f"The rule {rule}: {kind}s", [number], beside, at_least={"farm": 28, "ring": 27}.get(rule))


def inputs(scale, _):
    """Decoding and tracking logins, in processor time and memory"""
    logins = _logins(scale)
    mixed = fetches_of([json.dumps(each).encode() for each in logins])
    keys = ("src", "dst", "weight", "ts")
    own = fetches_of([json.dumps(dict(zip(keys, each, strict=True))).encode() for each in fraud.flattened(logins)])
    values, *_ = ratios(
        lambda: cpu_seconds(lambda: tracked(decoded(mixed, ValueDecoder(MAPPING)), WINDOW)),
        lambda: cpu_seconds(lambda: tracked(decoded(own, ValueDecoder()), WINDOW)),
        scale,
    )
    yield Row(f"Two inputs on {len(logins):,} records ÷ their edges in our own format", values, at_most=1.3)
    for levels in (False, True):
        pairs = [[in_new_process(_cost, scale, each, levels) for each in (True, False)] for _ in scale.repeats]
        for place, what in enumerate(("time", "memory")):
            values = [with_kinds[place] / without[place] for with_kinds, without in pairs]
            yield Row(f"Kinds with a rule on busiest ÷ none with one on size, {levels=}: {what}", values, at_most=1.1)


def _logins(scale):
    return [each for each in fraud.records(0, scale.of(40_000), days=30) if "account" in each]


def _cost(scale, has_kinds, levels):
    batches = decoded(fetches_of([json.dumps(each).encode() for each in _logins(scale)]), ValueDecoder(MAPPING))
    before, live, kinds = (
        allocated_bytes(),
        LiveGraph(Settings(WINDOW, levels=levels)),
        MAPPING.kinds * has_kinds,
    )
    live.set_rules(parse_rules([f"rule: {'busiest.device' if has_kinds else 'size'} > 1e6"], kinds), kinds)
    return cpu_seconds(lambda: list(map(live.apply, batches))), allocated_bytes() - before
