"""Lets commands share groups of options, each declared once as a dataclass."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.models import OptionInfo

VARIABLE_PREFIX = "COMMUNITY_TRACKER_"


def option(help: str, metavar: str | None = None, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, **settings)


@contextmanager
def usage(flag: str | None = None) -> Iterator[None]:
    """Turns a ValueError into a message about wrong usage, and exit status 2."""
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None


def _put_under_headings(group: type) -> None:
    """In --help, an option stands under the ``heading`` of the class that declares it."""
    for declaring in group.__mro__:
        for annotation in inspect.get_annotations(declaring).values():
            for declared in get_args(annotation):
                if isinstance(declared, OptionInfo) and not declared.rich_help_panel:
                    declared.rich_help_panel = getattr(declaring, "heading", None)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as typer wants it: with a parameter for each field of a group, and a variable for each."""
    groups: dict[str, tuple[Any, list[str]]] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            fields = inspect.signature(parameter.annotation).parameters
            groups[name] = parameter.annotation, list(fields)
            flat += fields.values()
            _put_under_headings(parameter.annotation)
        else:
            flat.append(parameter)
    for parameter in flat:
        if get_origin(parameter.annotation) is Annotated:
            declared = get_args(parameter.annotation)[1]
            if isinstance(declared, OptionInfo):
                declared.envvar, declared.show_envvar = VARIABLE_PREFIX + parameter.name.upper(), False

    def call(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        function(**values)

    call.__name__, call.__doc__ = function.__name__, function.__doc__
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call
