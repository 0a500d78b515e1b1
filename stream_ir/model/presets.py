"""The four presets of the one set of equations."""

from dataclasses import asdict, dataclass, replace
from typing import Self

from stream_ir.errors import InputError
from stream_ir.settings.board import ModelName, ModelSettings, format_half_life

_PAPER_OPTIONS = ("beta", "bias_correction", "offsets")


@dataclass(frozen=True)
class Model:
    """A preset with its options. The half-life is in seconds; 0 means that votes do not fade."""

    name: ModelName
    beta: float
    bias_correction: bool
    offsets: bool
    half_life: float = 0.0

    @property
    def rater_priors(self) -> bool:
        return self.name in ("panel", "robust")

    @property
    def guards(self) -> bool:
        """Whether the object prior and the guards against gaming are on."""
        return self.name == "robust"

    @classmethod
    def chosen(cls, settings: ModelSettings, current: Self | None = None) -> "Model":
        """The model that the settings ask for, with what they leave open taken from `current`."""
        base = current or PRESETS["robust"]
        if settings.model not in (None, base.name):
            base = replace(PRESETS[settings.model or base.name], half_life=base.half_life)
        given = settings.model_dump(include={*_PAPER_OPTIONS, "half_life"}, exclude_none=True)
        for option in _PAPER_OPTIONS:
            fixed = getattr(base, option)
            if base.name != "paper" and given.get(option, fixed) != fixed:
                raise InputError(
                    f"--{option.replace('_', '-')} is an option of --model paper, "
                    f"and the model is {base.name}"
                )
        return replace(base, **given)

    def __str__(self) -> str:
        """The model as it is asked for on the command line."""
        words: list[str] = [self.name]
        if self.name == "paper":
            words.append(f"--beta {self.beta:g}")
            words += [
                f"--{key.replace('_', '-')}" for key, on in asdict(self).items() if on is True
            ]
        if self.half_life:
            words.append(f"--half-life {format_half_life(self.half_life)}")
        return " ".join(words)


PRESETS: dict[ModelName, Model] = {
    "mean": Model("mean", beta=0.0, bias_correction=False, offsets=False),
    "paper": Model("paper", beta=1.0, bias_correction=False, offsets=False),
    "panel": Model("panel", beta=1.0, bias_correction=True, offsets=True),
    "robust": Model("robust", beta=1.0, bias_correction=True, offsets=True),
}
