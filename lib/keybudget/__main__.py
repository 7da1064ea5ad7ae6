"""``python -m keybudget`` is the ``keybudget`` command."""

from ._cli import main

if __name__ == "__main__":
    main()
