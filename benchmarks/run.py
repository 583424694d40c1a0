"""Measure symruin beside its peers: `python benchmarks/run.py [TOPIC ...]`. A topic is a file bench_TOPIC.py."""

import importlib
import sys
from pathlib import Path

from harness import Case, NotInstalled, measure

from symruin._subjects import load_everything


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(case: Case) -> tuple[list[str], bool]:
    """The cells of a case, and whether the answers agree."""
    ours = measure(case.ours)
    try:
        peer = measure(case.peer) if case.peer else None
    except NotInstalled:
        return [case.work, duration(ours.seconds), f"{case.peer_name}: not measured", "", "", ""], True
    ratio = peer.seconds / ours.seconds if peer else 0
    if case.ratio is not None:
        target, met = f"{case.ratio:.3g}x", ratio >= case.ratio
    else:
        target, met = (duration(case.seconds), ours.seconds <= case.seconds) if case.seconds else ("", True)
    agree = case.agree is None or measure(lambda: bool(case.agree(ours.answer, peer and peer.answer)), repeats=1).answer
    outcome = "ANSWERS DIFFER" if not agree else "" if not target else "met" if met else "MISSED"
    beside = (
        [f"{case.peer_name}: {duration(peer.seconds)}", f"{ratio:,.{0 if ratio >= 10 else 2}f}x"] if peer else ["", ""]
    )
    return [case.work, duration(ours.seconds), *beside, target, outcome], agree


def main() -> int:
    load_everything()
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown topic {min(unknown)}; choose from: {', '.join(known)}")
    print("| Work | symruin | Peer | Ratio | Target | Outcome |\n| --- | --- | --- | --- | --- | --- |", flush=True)
    all_agree = True
    for topic in sys.argv[1:] or known:
        for case in importlib.import_module(f"bench_{topic}").CASES:
            cells, agree = row(case)
            all_agree &= agree
            print(f"| {' | '.join(cells)} |", flush=True)
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
