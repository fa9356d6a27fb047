"""--config: any option under its own name, in TOML. A flag beats a variable, and a variable the file."""

import difflib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from consumers.cli.toml_text import line_of, read_toml
from tracker.events.fields import FieldMapping
from tracker.events.inputs import Input, InputError
from tracker.quoting import quoted

_KEY_IN_CONTEXT = "settings file"
_INPUTS = "input"
# One text on the command line, whose items are parted by commas.
_LISTS_AS_TEXT = ("A,B", "HOST:PORT", "ROLE=NAME")


@dataclass
class SettingsFile:
    """``keys`` has each option's key as the file spells it. ``inputs`` is None if the file says nothing of them."""

    path: Path
    text: str
    keys: dict[str, str] = field(default_factory=dict)
    inputs: list[dict[str, Any]] | None = None

    def place(self, key: str | None, input_number: int = 0) -> str:
        line = line_of(self.text, key, _INPUTS, input_number)
        return f"{self.path}, line {line}" if line else str(self.path)

    def error(self, key: str, cause: object, input_number: int = 0) -> click.UsageError:
        return click.UsageError(f"{self.place(key, input_number)}: {cause}")

    def input_error(self, error: ValueError) -> click.UsageError:
        if isinstance(error, InputError):
            return click.UsageError(f"{self.place(error.key, error.number)}: {error}")
        return self.error(_INPUTS, error)


def settings_file() -> SettingsFile | None:
    context = click.get_current_context(silent=True)
    return context.meta.get(_KEY_IN_CONTEXT) if context else None


def config_option(variable: str) -> click.Option:
    return click.Option(
        ["--config"],
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Take options, and inputs, from this TOML file.",
        envvar=variable,
        is_eager=True,
        expose_value=False,
        callback=_load,
    )


@contextmanager
def placing_errors() -> Iterator[None]:
    """A message about an option whose value is from the file says where that stands."""
    try:
        yield
    except click.BadParameter as error:
        context, file, said = click.get_current_context(), settings_file(), f"{error.param_hint} {error.message}"
        for name, key in file.keys.items() if file else ():
            spelling = "[-_]".join(name.split("_"))
            pattern = rf"--{spelling} " if error.param_hint else rf"None (.*--)?{spelling}(?![\w-])"
            if file and context.get_parameter_source(name) is ParameterSource.DEFAULT_MAP and re.match(pattern, said):
                raise file.error(key, f"{key}: {error.message}") from None
        raise


def _load(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    text, document = read_toml(path)
    file, options, defaults = SettingsFile(path, text), _options_of(context.command), {}
    for key, value in document.items():
        name = key.replace("-", "_")
        if name in (_INPUTS, "inputs"):
            file.inputs = _inputs(file, key, value, context)
        elif name in file.keys:
            raise file.error(key, f"{key} is given already, as {file.keys[name]}")
        elif option := options.get(name) or _all_options(context).get(name):
            try:
                value = _converted(option, value, context)
            except (ValueError, click.BadParameter) as error:
                raise file.error(key, f"{key}: {getattr(error, 'message', error)}") from None
            if name in options:  # the file may serve other commands too
                defaults[name], file.keys[name] = value, key
        else:
            raise file.error(key, f"there is no option {quoted(key)}. {_advice_on(name, value, context)}")
    topics = [each["topic"] for each in file.inputs or () if isinstance(each.get("topic"), str)]
    if "output_every" not in options and any(key.replace("-", "_") == "output_every" for key in document):
        defaults.pop("output", None)  # its name is a pattern
    if topics and (context.command.name == "run" or (context.command.name == "produce" and "topic" not in defaults)):
        defaults["topic"] = list(dict.fromkeys([*defaults.get("topic", ()), *topics]))
    context.default_map, context.meta[_KEY_IN_CONTEXT] = defaults, file


def _inputs(file: SettingsFile, key: str, value: object, context: click.Context) -> list[dict[str, Any]]:
    listed = [value] if isinstance(value, dict) else value
    if key != _INPUTS or not (isinstance(listed, list) and all(isinstance(each, dict) for each in listed)):
        raise file.error(key, "each input begins with the line [[input]]. A source is named on the command line")
    for number, keys in enumerate(listed, 1):
        for stray in keys.keys() - Input.__annotations__.keys():
            if stray.replace("-", "_") in _all_options(context):
                raise file.error(stray, f"{stray} is no key of an input: move it above the first [[input]]", number)
    return listed


def _options_of(command: click.Command) -> dict[str, click.Option]:
    return {
        each.name: each for each in command.params if isinstance(each, click.Option) and each.name and each.expose_value
    }


def _all_options(context: click.Context) -> dict[str, click.Option]:
    found: dict[str, click.Option] = {}
    commands = [context.find_root().command]
    while commands:
        found = _options_of(command := commands.pop()) | found
        if isinstance(command, click.Group):
            commands += filter(None, (command.get_command(context, name) for name in command.list_commands(context)))
    return found


def _advice_on(name: str, value: object, context: click.Context) -> str:
    known = [*_all_options(context), _INPUTS]
    if any(isinstance(each, click.Argument) and each.name == name for each in context.command.params):
        return "It is named on the command line"
    if isinstance(value, dict) and any(key.replace("-", "_") in known for key in value):
        return "Options stand at the top, under no heading"
    if name in Input.__annotations__:
        return "It belongs below a line [[input]]"
    if name.startswith("no_") and name[3:] in known:
        return f"Write {name[3:]} = false"
    return f"The nearest is {difflib.get_close_matches(name.lower()[:100], known, 1, 0)[0].replace('_', '-')}"


def _converted(option: click.Option, value: Any, context: click.Context) -> Any:
    """As the command line would give it."""
    if option.is_flag:
        if not isinstance(value, bool):
            raise ValueError(f"it is true or false, without quotes, not {_shown(value)}")
        return value
    if isinstance(value, dict) and option.name == "fields":
        value = FieldMapping.of(value).text
    elif isinstance(value, dict) and option.multiple and "=" in str(option.metavar):
        value = list(_assignments(value, ""))
    if isinstance(value, list) and option.metavar in _LISTS_AS_TEXT:
        value = ",".join(map(_text, value))
    if option.multiple:
        return list(map(_text, value if isinstance(value, list) else [value]))
    return option.type.convert(_text(value), option, context)


def _assignments(table: Mapping[str, Any], above: str) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _assignments(value, f"{above}{key}.")
        else:
            yield f"{above}{key}={str(value).lower() if isinstance(value, bool) else _text(value)}"


def _text(value: object) -> str:
    if isinstance(value, bool | list | dict) or "\0" in str(value):
        raise ValueError(f"it takes one text or number, not {_shown(value)}")
    return value.isoformat() if isinstance(value, date) else str(value)


def _shown(value: object) -> str:
    kinds = {bool: str(value).lower(), list: "a list", dict: "a table"}
    return kinds.get(type(value)) or quoted(value)
