"""What one build is asked to do, and where its files go."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class BuildError(Exception):
    """A failure that the message explains, with no need for a traceback."""


@dataclass(frozen=True)
class Settings:
    budget: str = "standard"
    seed: int = 1
    scheduler: str | None = None
    output: Path = ROOT / "_build"

    @property
    def executed(self) -> Path:
        return self.output / "executed" / self.budget

    @property
    def store(self) -> Path:
        return self.output / "store"

    @property
    def staged(self) -> Path:
        return self.output / "src"

    @property
    def scratch(self) -> Path:
        return self.output / "sphinx"

    @property
    def html(self) -> Path:
        return self.output / "html"

    def claim_output(self) -> None:
        """A build replaces folders inside its output, so refuse one that holds other work."""
        replaced = [path for path in (self.staged, self.html, self.scratch) if path.exists()]
        marker = self.output / ".codedaccess-build"
        if replaced and not marker.exists():
            raise BuildError(
                f"--output must be a new folder or an earlier build's: {replaced[0]} would be lost"
            )
        self.executed.mkdir(parents=True, exist_ok=True)
        marker.touch()


def notebooks() -> dict[str, Path]:
    """Every notebook by name: the chapters, then the book's own executed pages."""
    paths = [*sorted(ROOT.glob("notebooks/*.ipynb")), *sorted(ROOT.glob("book/**/*.ipynb"))]
    return {path.stem: path for path in paths if ".ipynb_checkpoints" not in path.parts}
