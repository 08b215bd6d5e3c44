"""What the planner can say about how rules are fitted."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import get_args

from newsfuse.errors import InputError
from newsfuse.options.groups import Features, Method, Solver

METHODS: tuple[Method, ...] = get_args(Method)
FARTHEST_PERIOD = 180  # after the last sales, that any order may have to last until


@dataclass(frozen=True)
class FitOptions:
    """Each field is the flag of the same name."""

    method: Method = "fused"
    fusion: float | None = None
    features: Features = "auto"
    solver: Solver = "auto"
    holidays: str | None = None
    lead: int = 1
    cover: int = 1
    horizon: int = 1

    def __post_init__(self) -> None:
        for name in ("lead", "cover", "horizon"):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < 1:
                raise InputError(f"--{name} must be a whole number of periods, 1 or more, not {value!r}.")
            object.__setattr__(self, name, int(value))
        if self.fusion is not None:
            object.__setattr__(self, "fusion", float(self.fusion))
        if self.reach > FARTHEST_PERIOD:
            raise InputError(
                f"--lead, --cover and --horizon together reach {self.reach} periods past the last sales. "
                f"The limit is {FARTHEST_PERIOD}."
            )
        if self.fusion is not None and not self.fusion >= 0:
            raise InputError(f"--fusion must be zero or more, not {self.fusion:g}.")
        if self.fusion is not None and self.method != "fused":
            raise InputError(
                f"--fusion sets the strength of --method fused; drop it or --method {self.method}."
            )
        if self.fusion == math.inf:
            object.__setattr__(self, "method", "pooled")
            object.__setattr__(self, "fusion", None)

    @property
    def plain(self) -> bool:
        return self.features == "none"

    @property
    def leads(self) -> range:
        """Each delivery of the horizon arrives as the one before it runs out."""
        return range(self.lead, self.reach + 1, self.cover)

    @property
    def reach(self) -> int:
        return self.lead + self.horizon * self.cover - 1
