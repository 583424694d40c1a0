"""Draw the README's picture: `python docs/readme_picture.py`."""

from pathlib import Path

import symruin as sr

if __name__ == "__main__":
    axes = None
    for claims in (sr.Pareto(2, 1), sr.LogNormal(-0.5, 1), sr.Erlang(3, rate=3)):
        axes = sr.CramerLundberg(claims, loading=0.2).plot((0, 60), ax=axes, label=repr(claims), log=True)
    axes.set_title("Three claim laws with mean 1, at a loading of 20%")
    axes.figure.savefig(Path(__file__).with_name("ruin.png"), dpi=110, metadata={"Software": None})
