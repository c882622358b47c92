"""`python -m cpso`."""

from cpso._command import main

if __name__ == "__main__":
    raise SystemExit(main())
