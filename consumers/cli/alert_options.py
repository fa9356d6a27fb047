"""The options that say what to look out for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from consumers.cli.option_groups import option, usage
from consumers.pipeline.watch_file import WatchFile
from tracker.profiles.rules import Rule, parse_rules


@dataclass(frozen=True)
class Alerting:
    heading = "Alerts"

    alert: Annotated[
        list[str] | None,
        option("As in 'ring: size >= 5 and tightness >= 2'. Repeatable.", "'NAME: FILTER'", item=r"[^;\s][^;]*"),
    ] = None
    alerts: Annotated[Path | None, option("Write the alerts as JSON Lines.", "FILE")] = None
    watch: Annotated[Path | None, option("Nodes to count as watched, one a line. It may change.", "FILE")] = None

    def rules(self) -> tuple[Rule, ...]:
        given = self.alert or []
        with usage("--alert"):
            if self.alerts and not given:
                raise ValueError("--alerts needs a rule, as in --alert 'ring: size >= 5 and tightness >= 2'")
            rules = parse_rules(given)
            if not self.watch and (blind := [rule.name for rule in rules if rule.needs_watch_list]):
                raise ValueError(f"the rule {blind[0]} asks who is watched, and there is no --watch")
        return rules

    def watch_file(self, folds_ids: bool = False) -> WatchFile | None:
        return WatchFile(self.watch, folds_ids) if self.watch else None
