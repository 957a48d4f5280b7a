"""The run file's [studies.NAME] tables: one module a study, each with a class `Settings`."""

from typing import ClassVar, Self

from pydantic import model_validator

from tenorcube.schemas.settings import Table


class StudySettings(Table):
    """What every study has."""

    set_by_step: ClassVar[str] = ""
    """What the set's step decides in this study beside accuracy, as a clause for the step check to quote."""

    type: str
    step_check: bool = False
    """Repeat the study on its scenario set at half the step, and report how far each headline moves."""

    @model_validator(mode="after")
    def _has_a_step_to_check(self) -> Self:
        if self.step_check and not self.scenario_sets():
            raise ValueError("step_check halves the step of the study's scenario set, but this study names none")
        return self

    def scenario_sets(self) -> dict[str, str]:
        """The scenario sets that the study reads, by the key that names each."""
        name = getattr(self, "scenarios", None)
        return {"scenarios": name} if name else {}

    def upstream(self) -> dict[str, str]:
        """The studies whose per-path output this one reads, by the key that names each."""
        return {}
