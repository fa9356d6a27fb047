"""The options that say what to look out for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from consumers.addresses import Server
from consumers.cli.option_groups import option, usage
from consumers.outputs.pager import Pager
from consumers.outputs.sinks import AlertFile, Sink
from consumers.pipeline.watch_file import WatchFile
from tracker.events.fields import FieldMapping
from tracker.profiles.rules import Alert, Rule, parse_rules


@dataclass(frozen=True)
class Alerting:
    heading = "Alerts"

    alert: Annotated[
        list[str] | None,
        option(
            "A rule, as in 'ring: size >= 5 and tightness >= 2'. Repeatable.", "'NAME: FILTER'", item=r"[^;\s][^;]*"
        ),
    ] = None
    alerts: Annotated[Path | None, option("Write the alerts as JSON Lines.", "FILE")] = None
    alertmanager: Annotated[list[str] | None, option("Page through this Alertmanager. Repeatable.", "URL")] = None
    watch: Annotated[Path | None, option("Nodes to count as watched, one a line. It may change.", "FILE")] = None

    def rules(self, kinds: tuple[str, ...] = ()) -> tuple[Rule, ...]:
        given = self.alert or []
        with usage("--alert"):
            if (self.alerts or self.alertmanager) and not given:
                flag = "--alerts" if self.alerts else "--alertmanager"
                raise ValueError(f"{flag} needs a rule, as in --alert 'ring: size >= 5 and tightness >= 2'")
            rules = parse_rules(given, kinds)
            if not self.watch and (blind := [rule.name for rule in rules if rule.needs_watch_list]):
                raise ValueError(f"the rule {blind[0]} asks who is watched, and there is no --watch")
        return rules

    def alertmanagers(self) -> list[Server]:
        with usage("--alertmanager"):
            return list(map(Server.at, self.alertmanager or ()))

    def alert_sinks(self, state_dir: Path | None) -> list[Sink[Alert]]:
        files: list[Sink[Alert]] = [AlertFile(self.alerts, append=bool(state_dir))] if self.alerts else []
        return files + ([Pager(self.alertmanagers(), state_dir)] if self.alertmanager else [])

    def watch_file(self, mapping: FieldMapping | None = None) -> WatchFile | None:
        return WatchFile(self.watch, mapping) if self.watch else None
