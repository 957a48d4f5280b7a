"""The run file's [studies.NAME] tables: one module a study, each with a class `Settings`."""

from tenorcube.schemas.settings import Table


class StudySettings(Table):
    """What every study has."""

    type: str

    def scenario_sets(self) -> dict[str, str]:
        """The scenario sets that the study reads, by the key that names each."""
        name = getattr(self, "scenarios", None)
        return {"scenarios": name} if name else {}

    def upstream(self) -> dict[str, str]:
        """The studies whose per-path output this one reads, by the key that names each."""
        return {}
