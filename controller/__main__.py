"""`python -m controller` is `myoctl`."""

from controller.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
