"""What the analysis of a model gives, as `wabah analyze --json` prints it."""

from wabah.records import Number, Record


class Condition(Record):
    name: str
    value: str | None  # as text, since it may lie beyond the range of a float
    holds: bool


class RouthHurwitz(Record):
    holds: bool
    conditions: list[Condition]


class Stability(Record):
    stable: bool
    stability: str
    type: str
    eigenvalues: list[tuple[Number, Number]]  # real and imaginary parts
    polynomial: list[Number]
    routh_hurwitz: RouthHurwitz


class Equilibrium(Stability):
    kind: str  # disease_free or endemic
    diseases: list[str]
    state: dict[str, Number]
    feasible: bool


class Reproduction(Record):
    R0: float
    formula: str | None
    latex: str | None
    infected: list[str]
    F: list[list[Number]]
    V: list[list[Number]]
    F_formula: list[list[str]]
    V_formula: list[list[str]]
    sensitivity: dict[str, Number]
    thresholds: dict[str, float | None]


class Analysis(Reproduction):
    """With the reproduction number of the disease that has the largest."""

    model: str
    convention: str
    diseases: dict[str, Reproduction] = {}  # where there are several
    parameters: dict[str, float]
    assumed: list[str]
    equilibria: list[Equilibrium]
    complete: bool
    checks: list[str]
    warnings: list[str]
    warnings_id: list[str]

    @property
    def by_disease(self) -> dict[str, Reproduction]:
        return self.diseases or {"": self}

    def warnings_in(self, language: str) -> list[str]:
        return self.warnings_id if language == "id" else self.warnings
