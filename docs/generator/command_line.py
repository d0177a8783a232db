"""The commands and their options, from the Typer application."""

from collections import defaultdict
from typing import Any

from typer.main import get_command

from torusphase_service.cli import app

from .markup import code, prose, table, value


def parts() -> dict[str, str]:
    group: Any = get_command(app)
    commands = [(code(_usage(name, command)), prose(command.help)) for name, command in group.commands.items()]
    takers = defaultdict(list)
    for name, command in group.commands.items():
        for parameter in command.params:
            default = "" if isinstance(parameter.default, bool) else value(parameter.default)
            takers[code(*_spellings(parameter)), prose(parameter.help), default].append(name)
    options = ((spelt, code(*names), meaning, default) for (spelt, meaning, default), names in takers.items())
    return {
        "Commands": table(("Command", "Does"), commands),
        "Options": table(("Argument or option", "Of", "Meaning", "Default"), options),
    }


def _usage(name: str, command: Any) -> str:
    needed = (each for each in command.params if each.required or each.param_type_name == "argument")
    return " ".join(["torusphase", name, *(_spellings(each)[0] for each in needed)])


def _spellings(parameter: Any) -> list[str]:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return [placeholder]
    return [flag if parameter.is_flag else f"{flag} {placeholder}" for flag in parameter.opts]
