"""``python -m qbt_fast`` is ``qbt-fast``."""

from qbt_fast.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
