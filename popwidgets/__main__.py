"""Lets `python -m popwidgets` stand for the `popwidgets` command."""

from popwidgets.cli import main

if __name__ == "__main__":
    main()
