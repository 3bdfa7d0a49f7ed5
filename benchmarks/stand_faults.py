"""Every injected fault of a run over several devices, of which the tests take a share. It takes a few minutes."""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

TESTS = Path(__file__).parent.parent / "tests"
sys.path[:0] = [str(TESTS), str(TESTS / "drivers")]


def main():
    import logging

    from test_stand_faults import PARTS, cases_for, check_cases

    from drivers.source import Source

    logging.disable(logging.ERROR)
    Source.OFF_PATIENCE = 0.0  # a link that was killed does not come back
    struck = Counter()
    for stand, role in PARTS:
        cases = cases_for(stand, role)
        check_cases(cases, lambda _, by_kind: struck.update(by_kind))
        print(f"{len(cases):5} at the {role} of {' with '.join(stand)}", flush=True)
    print(f"{struck.total()} faults struck and ended safely: {dict(struck)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["LABAPP_HOME"] = home
        main()
