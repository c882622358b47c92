"""`python -m cpso`."""

from cpso.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
