"""`popwidgets data`: listing the example data sets, and fetching those that are others'."""

from collections.abc import Sequence
from pathlib import Path

import click
import pandas as pd

from popwidgets import datasets
from popwidgets.common.staging import write_whole


def describe(names: Sequence[str]) -> None:
    """Print a line for each data set. Those that are named also get their credit and licence."""
    chosen = _chosen(names)
    width = max(map(len, chosen.index))
    absent = 0
    for name, row in chosen.iterrows():
        if row["bundled"]:
            state = "bundled"
        elif datasets.at_hand(name):
            state = "fetched"
        else:
            state = "to fetch"
            absent += 1
        click.echo(f"{name:{width}}  {state:8}  {row['about']}")
        if names:
            click.echo(f"    {_credit(row)}")
    if absent:
        command = " ".join(["popwidgets data --fetch", *names])
        click.echo(f"\nNot on this computer yet: {absent}. To get them, run: {command}")


def fetch(names: Sequence[str], folder: Path | None) -> bool:
    """Fetch each data set that is not bundled, whatever becomes of the rest. True if all came."""
    chosen = _chosen(names)
    wanted = chosen[~chosen["bundled"]]
    failed = 0
    for name, row in wanted.iterrows():
        try:
            files = datasets.files(name)
        except datasets.NotAvailable as error:
            click.echo(f"Error: {error}", err=True)
            failed += 1
            continue
        if folder:
            for relative, file in files.items():
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                write_whole(folder / relative, file.read_bytes())
        click.echo(f"{name}: ready. {_credit(row)}")
    click.echo(f"\nReady for use with no network: {len(chosen) - failed} of {len(chosen)}.")
    if folder and failed < len(wanted):
        click.echo(f"On another computer, set POPWIDGETS_DATA to a copy of {folder}.")
    return not failed


def _chosen(names: Sequence[str]) -> pd.DataFrame:
    for name in names:
        datasets.at_hand(name)  # which refuses an unknown name before anything is done
    catalogue = datasets.catalogue()
    return catalogue.loc[list(dict.fromkeys(names))] if names else catalogue


def _credit(row: pd.Series) -> str:
    return f"{row['credit'].rstrip('.')}. Licence: {row['licence']}"
