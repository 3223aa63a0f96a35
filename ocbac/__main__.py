"""`ocbac` and `python -m ocbac`."""

import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    try:
        # Loading pandas and SciPy takes long enough for Ctrl-C to come first.
        from ocbac import _cli
    except KeyboardInterrupt:
        print("ocbac: interrupted: stopped by Ctrl-C", file=sys.stderr)
        return 130
    return _cli.main(argv)


if __name__ == "__main__":
    sys.exit(main())
