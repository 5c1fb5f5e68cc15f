"""Print each dependency at the lowest version that we declare, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parent.parent / "pyproject.toml"


def pins() -> list[str]:
    """Each requirement such as 'numpy>=2.0,<3' as 'numpy==2.0'."""
    requirements = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]["dependencies"]
    return [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in requirements]


if __name__ == "__main__":
    print(*pins(), sep="\n")
