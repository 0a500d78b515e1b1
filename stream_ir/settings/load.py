"""Gather settings: a flag beats a variable, which beats the TOML file."""

import difflib
import logging
import tomllib
from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from stream_ir.errors import InputError
from stream_ir.settings import Settings

log = logging.getLogger(__name__)

PREFIX = "STREAM_IR_"
CONFIG_VARIABLE = PREFIX + "CONFIG"


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def load(flags: Mapping[str, object], environ: Mapping[str, str], config: str | None) -> Settings:
    """Raises `InputError`, naming the flag, variable or key at fault."""
    config = config or environ.get(CONFIG_VARIABLE)
    given = _from_file(Path(config)) if config else {}
    given |= _from_variables(environ)
    given |= {name: (flag(name), value) for name, value in flags.items()}
    try:
        return Settings.model_validate({name: value for name, (_, value) in given.items()})
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        where = given.get(str(first["loc"][0])) if first["loc"] else None
        raise InputError(f"{where[0]}: {problem}" if where else problem) from None


def _nearest(name: str, cutoff: float) -> str | None:
    return next(iter(difflib.get_close_matches(name, Settings.model_fields, 1, cutoff)), None)


def _from_file(path: Path) -> dict[str, tuple[str, object]]:
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check --config") from None
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from None
    given = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in Settings.model_fields:
            meant = _nearest(name, 0.6)
            hint = f"did you mean {meant}?" if meant else "keys are named like the flags"
            raise InputError(f"{path}: {key} is not a setting; {hint}")
        given[name] = (f"{path}: {key}", value)
    return given


def _from_variables(environ: Mapping[str, str]) -> dict[str, tuple[str, object]]:
    given: dict[str, tuple[str, object]] = {}
    for variable, value in environ.items():
        if not variable.startswith(PREFIX) or variable == CONFIG_VARIABLE or not value:
            continue
        name = variable.removeprefix(PREFIX).lower()
        if name in Settings.model_fields:
            given[name] = (variable, value)
        elif meant := _nearest(name, 0.7):
            raise InputError(f"{variable} is not a setting; did you mean {PREFIX}{meant.upper()}?")
        else:
            # Not an error: Kubernetes makes such variables for any service named stream-ir-*.
            log.warning("%s is not a setting, and is ignored", variable)
    return given
