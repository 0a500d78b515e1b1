"""What the groups of settings share."""

from pydantic import BaseModel, ConfigDict


class Group(BaseModel):
    """Related settings. The description of a field is its help and its line in the docs."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        hide_input_in_errors=True,
        allow_inf_nan=False,
        defer_build=True,
    )
