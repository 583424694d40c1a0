"""Coalition files, `symruin allocate`, and what people see."""

import csv
import json
from itertools import combinations

import pytest
import sympy as sp

import symruin as sr
from symruin.formula._derivation import latex_document

NAMED = (
    "coalition,cost\nLife,1000\nFire,900\nMotor,500\n"
    "Life+Fire,1100\nLife+Motor,1500\nFire+Motor,1300\nLife+Fire+Motor,1500\n"
)
FLAGS = "Life,Fire,Motor,cost\n1,0,0,1000\n0,1,0,900\n1,1,0,1100\n0,0,1,500\n1,0,1,1500\n0,1,1,1300\n1,1,1,1500\n"
AWKWARD = ["R&D_50%", "$x$", r"=\input{a}^"]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "costs.csv").write_text(text, encoding="utf-8")
        return tmp_path / "costs.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        NAMED,
        FLAGS,
        NAMED.replace("coalition,cost", "Lines,Expenses 2026"),
        NAMED.replace("Life+Fire+Motor", "motor + FIRE + Life"),
        NAMED.replace(",", ";").replace("+", ", ").replace("500\n", "500,00\n"),
        NAMED.split("\n", 1)[1],
        FLAGS.replace("cost", "Expenses") + "0,0,0,0\n",
        FLAGS.replace("1,", "x,").replace("0,", ","),
    ],
)
def test_ways_to_write_a_file(file, surveys, text):
    assert sr.CostGame.read(file(text)) == surveys


def test_numbered_players_and_values_of_zero_and_one(file):
    assert sr.CostGame.read(file("S,c\n1,3\n2,4\n1+2,5\n")).to_vector() == [3, 4, 5]
    assert sr.ValueGame.read(file("A,B,wins\n1,0,0\n0,1,0\n1,1,1\n")).to_vector() == [0, 0, 1]


def test_titles_that_could_mislead(file):
    assert sr.CostGame.read(file("Savings,Fire,EUR\n1,0,3\n0,1,4\n1,1,5\n")).players == ("Savings", "Fire")
    assert sr.CostGame.read(file("players,lines,cost\n1,A,3\n1,B,4\n2,A+B,5\n")).players == ("A", "B")


def test_a_workbook(tmp_path, surveys):
    import openpyxl

    book = openpyxl.Workbook()
    for row in csv.reader(FLAGS.splitlines()):
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.save(tmp_path / "costs.xlsx")
    assert sr.CostGame.read(tmp_path / "costs.xlsx") == surveys


def test_a_column_is_chosen_by_name(file):
    path = file("coalition,plan,actual\nA,3,4\nB,5,6\nA+B,7,9\n")
    assert sr.CostGame.read(path, column="actual").total == 9
    with pytest.raises(sr.ModelError, match="several columns of numbers"):
        sr.CostGame.read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED.replace("Life+Motor,1500\n", ""), "the cost of Life+Motor is missing"),
        (FLAGS.replace("1,0,1,1500\n", ""), "the cost of Life+Motor is missing"),
        (NAMED + "Fire+Life,1100\n", "line 9: the coalition Life+Fire is repeated from line 5"),
        (FLAGS + "1,1,0,1200\n", "line 9: the coalition Life+Fire has cost 1200, but 1100 at line 4"),
        (NAMED.replace("Fire+Motor,1300", "Fier+Motor,1300"), "'Fier' occurs only at line 7"),
        (NAMED + "Total,7800\n", "'Total' occurs only at line 9"),
        ("coalition,cost\n,3\n,4\n,5\n", "names no coalitions"),
        (NAMED.replace("1300", "about 1300"), "line 7: cost is 'about 1300'"),
        (FLAGS.replace("0,1,1,", "0,2,1,"), "line 7: Fire is '2'"),
        ("coalition,cost\n" + "".join(f"P{k},1\n" for k in range(40)), "players is 40, above the limit of 24"),
    ],
)
def test_a_faulty_file_is_explained(cli, file, text, message):
    run = cli("allocate", file(text))
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr


def test_the_table_compares_all_methods(cli, file):
    run = cli("allocate", file(NAMED), "--key", "Fire=1000,Life=300,Motor=200")
    lines = {" ".join(line.split()) for line in run.stdout.splitlines()}
    assert run.returncode == 0
    assert "Proportional nucleolus 585.94 445.31 468.75 yes" in lines
    assert "Split in proportion to a key 300.00 1000.00 200.00 no" in lines
    assert "Equal split of the gain Life+Fire 200.00" in lines
    assert "1850/3" in cli("allocate", file(NAMED), "--exact").stdout


def test_an_undefined_method_does_not_stop_the_others(cli, file):
    path = file(NAMED.replace("Fire+Motor,1500", "Fire+Motor,2000"))
    run = cli("allocate", path, "--format", "json")
    report = json.loads(run.stdout)
    results = {result["method"]: result for result in report["results"]}
    assert (run.returncode, report["schema"], report["core_is_empty"]) == (0, 1, True)
    assert "the core is empty" in results["disruptive_nucleolus"]["undefined"]
    assert results["nucleolus"]["shares"] == {"Life": "850", "Fire": "650", "Motor": "500"}
    assert results["nucleolus"]["blocked_by"] == {"coalition": "Life+Fire", "loss": "400"}
    named = cli("allocate", path, "-m", "shapley,disruptive-nucleolus")
    assert named.returncode == 1 and "Shapley value" in named.stdout and "needs a core" in named.stdout


def test_gains(cli, file):
    run = cli("allocate", file("coalition,value\nA,0\nB,1\nA+B,4\n"), "--values", "-m", "nucleolus", "--format", "csv")
    rows = list(csv.DictReader(run.stdout.splitlines()))
    assert [(row["exact"], row["in_core"], row["schema"]) for row in rows] == [
        ("1.5", "true", "1"),
        ("2.5", "true", "1"),
    ]


@pytest.mark.parametrize(
    "options", [("-m", "best"), ("-m", "proportional-to"), ("--key", "1,2"), ("--plot", "a.bmp"), ("--decimals", "-1")]
)
def test_bad_options(cli, file, options):
    run = cli("allocate", file(NAMED), *options)
    assert (run.returncode, run.stdout) == (2, "") and run.stderr.startswith("symruin: error:")


def test_the_input_is_not_overwritten(cli, file):
    path = file(NAMED)
    assert cli("allocate", path, "-o", path).returncode == 2
    assert path.read_text() == NAMED


def test_awkward_names_stay_text(cli, file, tmp_path, pdflatex):
    path = file(FLAGS.replace("Life,Fire,Motor", ",".join(AWKWARD)))
    latex = cli("allocate", path, "--format", "latex", "--derive", "--plot", tmp_path / "plot.svg").stdout
    assert r"R\&D\_50\%" in latex and r"\input" not in latex
    assert pdflatex(latex_document(latex)) < 1
    picture = (tmp_path / "plot.svg").read_text()
    assert "$x$ pays all" in picture and "Cmmi" not in picture  # the font of mathematics
    assert ",'=" in cli("allocate", path, "--format", "csv").stdout


def test_symbolic_and_large_derivations_compile(pdflatex):
    t = sp.Symbol("t", positive=True)
    moving = sr.CostGame.from_vector([4, 6, "7.5", 6, "7.5", 12, t], players=AWKWARD)
    large = sr.CostGame.from_function(14, lambda S: 9 * len(S) + sum(S) % 11)
    for result in (moving.disruptive_nucleolus(), moving.gately(), large.nucleolus(), large.least_core()):
        assert pdflatex(result.derivation.latex(document=True)) < 1


def test_the_triangle_shows_the_core_and_each_allocation(surveys):
    ax = surveys.plot(surveys.shapley(), surveys.nucleolus(), surveys.proportional_nonmarginal())
    points = {line.get_label(): tuple(line.get_xydata()[0]) for line in ax.lines if len(line.get_xdata()) == 1}
    assert points["Shapley value,\nNucleolus"] == pytest.approx((0.45, 0.3 * 3**0.5 / 2))
    (core,) = (patch for patch in ax.patches if patch.get_label() == "Core")
    assert [core.get_path().contains_point(point) for point in points.values()] == [True, False]


def test_bars_for_more_players(cli, file, tmp_path):
    rows = [f"{'+'.join(S)},{2 + 3 * len(S)}\n" for size in range(1, 5) for S in combinations("ABCD", size)]
    path = file("coalition,cost\n" + "".join(rows))
    assert [bar.get_height() for bar in sr.CostGame.read(path).nucleolus().plot().patches] == [3.5] * 4
    assert cli("allocate", path, "--plot", tmp_path / "bars.png").returncode == 0
    assert (tmp_path / "bars.png").read_bytes().startswith(b"\x89PNG")


def test_lines_for_a_parameter():
    t = sp.Symbol("t", positive=True)
    ax = sr.CostGame.from_vector([4, 6, t]).nucleolus(over=(t, 6, 10)).plot()
    across, up = ax.lines[0].get_data()
    assert list(up) == pytest.approx([total / 2 - 1 for total in across])
