"""`python -m symruin` runs the command line."""

from symruin.cli import main

if __name__ == "__main__":
    main()
