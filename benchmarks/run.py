"""Measure symruin beside its peers: `python benchmarks/run.py [TOPIC ...]`. A topic is a file bench_TOPIC.py."""

import sys
from pathlib import Path

from harness import NotInstalled, cases_of, measure


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 5 else 2}f}×"


def row(topic: str, index: int) -> tuple[list[str], bool]:
    """The cells of a case, and whether the answers agree."""
    case, ours = cases_of(topic)[index], measure(topic, index, "ours")
    cells = [case.work, duration(ours.seconds), f"{ours.megabytes:,.0f} MB"]
    try:
        peer = measure(topic, index, "peer") if case.peer else None
    except NotInstalled:
        return [*cells, f"{case.peer_name}: not measured", "", "", ""], True
    ratio = peer.seconds / ours.seconds if peer else 0
    if case.ratio is not None:
        target, met = times(case.ratio), ratio >= case.ratio
    else:
        target, met = (duration(case.seconds), ours.seconds <= case.seconds) if case.seconds else ("", True)
    agree = case.agree is None or bool(case.agree(ours.answer, peer and peer.answer))
    outcome = "ANSWERS DIFFER" if not agree else "" if not target else "met" if met else "MISSED"
    beside = [f"{case.peer_name}: {duration(peer.seconds)}", times(ratio)] if peer else ["", ""]
    return [*cells, *beside, target, outcome], agree


def main() -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown topic {min(unknown)}; choose from: {', '.join(known)}")
    print("| Work | symruin | Peak memory | Peer | Ratio | Target | Outcome |\n" + "| --- " * 7 + "|", flush=True)
    all_agree = True
    for topic in sys.argv[1:] or known:
        for index in range(len(cases_of(topic))):
            cells, agree = row(topic, index)
            all_agree &= agree
            print(f"| {' | '.join(cells)} |", flush=True)
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
