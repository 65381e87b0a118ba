"""What users stored with a release opens in every later one. Add samples here; never edit one.

The tests read each sample through the command line, so they do not depend on how the code is laid out.
"""

from tests.github.conftest import github, sim, team
from tests.sync.conftest import unrecorded

__all__ = ["github", "sim", "team", "unrecorded"]
