"""Makes commands of annotated functions. They share groups of options, each declared once as a dataclass."""

import inspect
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import click

from consumers.cli.help_page import FIRST_HEADING, GroupedHelp, heading_of
from consumers.cli.idle_options import warn_of_idle_options
from consumers.cli.settings_file import config_option, placing_errors

log = logging.getLogger(__name__)

VARIABLE_PREFIX = "COMMUNITY_TRACKER_"
# Kubernetes sets this for a service of our name. Its other variables are named like none of our options.
_SERVICE_LINK = re.compile(r"\w+_PORT=(tcp|udp|sctp)://\S+:\d+")
# One value in the variable of a repeatable option. A NAME=VALUE goes on to the next one, or to the end of its line.
_WORD = r"\S+"
ASSIGNMENT = r"\S.*?(?=\s+[\w.-]+\s*=|\s*\n|\s*\Z)"


@dataclass(frozen=True)
class _Declared:
    help: str
    metavar: str | None
    names: tuple[str, ...] = ()
    min: int | None = None
    max: int | None = None
    item: str = _WORD
    is_argument: bool = False


def option(
    help: str,
    metavar: str | None = None,
    *names: str,
    min: int | None = None,
    max: int | None = None,
    item: str = _WORD,
) -> Any:
    """A bool without ``names`` gets both --x and --no-x. For a list, ``item`` matches one value in its variable."""
    return _Declared(help, metavar, names, min, max, item)


def argument(help: str, metavar: str) -> Any:
    return _Declared(help, metavar, is_argument=True)


@contextmanager
def usage(flag: str | None = None) -> Iterator[None]:
    """Turns a ValueError into a message about wrong usage, and exit status 2."""
    try:
        yield
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=flag) from None


def command(function: Callable[..., None]) -> GroupedHelp:
    """It has an option for each field of a group, and a variable for each option."""
    groups: dict[str, Any] = {}
    declared: list[tuple[str, Any, Any, str | None]] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[name] = group
            # An option stands under the heading of the class that declares it.
            headings = {field: each for each in group.__mro__[::-1] for field in inspect.get_annotations(each)}
            declared += [
                (field.name, field.type, field.default, getattr(headings[field.name], "heading", FIRST_HEADING))
                for field in fields(group)
            ]
        else:
            default = MISSING if parameter.default is parameter.empty else parameter.default
            declared.append((name, parameter.annotation, default, None))

    def call(**given: Any) -> None:
        values = {name: (list(value) or None) if isinstance(value, tuple) else value for name, value in given.items()}
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        warn_of_idle_options()
        with placing_errors():
            function(**values)

    made = GroupedHelp(function.__name__, callback=call, help=function.__doc__)
    for name, annotation, default, heading in declared:
        kind, declaration = get_args(annotation)
        made.add(_parameter(name, kind, declaration, default), declaration.help, heading or heading_of(name))
    made.add(config_option(VARIABLE_PREFIX + "CONFIG"), "", FIRST_HEADING)
    return made


class _Option(click.Option):
    def __init__(self, names: list[str], item: str, **settings: Any) -> None:
        super().__init__(names, **settings)
        self._item = item

    def value_from_envvar(self, ctx: click.Context) -> Any:
        if not self.multiple:
            return super().value_from_envvar(ctx)
        text = self.resolve_envvar_value(ctx)
        return text and [found[0] for found in re.finditer(self._item, text)]

    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        text = super().resolve_envvar_value(ctx)
        if _SERVICE_LINK.fullmatch(f"{self.envvar}={text}"):
            log.info("%s is ignored: %s is what Kubernetes sets for a service of this name.", self.envvar, text)
            return None
        return text


def _parameter(name: str, kind: Any, declared: _Declared, default: Any) -> click.Parameter:
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    is_list = get_origin(kind) is list
    settings: dict[str, Any] = {"metavar": declared.metavar, "required": default is MISSING}
    if default is not MISSING and not is_list:
        settings["default"] = default
    if kind is Path:
        settings["type"] = click.Path(path_type=Path)
    elif kind is int:
        settings["type"] = click.IntRange(declared.min, declared.max) if declared.min is not None else int
    elif kind is float:
        settings["type"] = float
    if declared.is_argument:
        return click.Argument([name], nargs=-1 if is_list else 1, **settings)
    flag = name.replace("_", "-")
    names = declared.names or [f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}"]
    settings |= {"is_flag": True} if kind is bool else {"show_default": True, "multiple": is_list}
    return _Option([name, *names], declared.item, help=declared.help, envvar=VARIABLE_PREFIX + name.upper(), **settings)
