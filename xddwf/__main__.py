"""``python -m xddwf``."""

from xddwf._entry.command import main

if __name__ == "__main__":
    main()
