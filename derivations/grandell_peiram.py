"""Grandell and Peiram, "A note on the ruin problem for a class of stochastic processes with interchangeable
increments".

The printed formulas and figures are model-labelled transcriptions of a machine-read scan. The paper numbers no
equations, so the labels give its sections. Its y_0 is the reserve u, its kappa the premium less the expected claims,
and its Omega(dx) is x times the Lévy measure. The argument u of its characteristic functions is called w here.
"""

import sympy as sp

import symruin as sr
from symruin import s, u, x, z

paper = sr.Paper(
    "grandell_peiram",
    "J. Grandell and L. Peiram, A note on the ruin problem for a class of stochastic processes with interchangeable"
    " increments",
)

alpha, beta, b, h, kappa, lam, v_1, w, y, tau = sp.symbols("alpha beta b h kappa lambda v_1 w y tau", positive=True)
k = sp.Symbol("k", integer=True, positive=True)

# Section 2, the theorem. The weights that it must give are the coefficients of log E z**N(1) = -Phi(1 - z).


def theorem(omega: sp.Expr, size: int, start: int = 0) -> sp.Expr:
    integral = sp.Integral(y**size / sp.factorial(size) * sp.exp(-y) * omega / y, (y, start, sp.oo))
    return integral + (b if size == 1 else 0)


def coefficient(clock: sr.Clock, size: int) -> sp.Expr:
    return sr.SeriesCoefficient(-clock.laplace_exponent().expr.subs(s, 1 - z), z, size)


THEOREM = "c_k = int_0^oo (x^k / k!) e^(-x) Omega(dx) / x + delta_{k,1} b"
CLOCKS = {
    "gamma": sr.GammaProcess(alpha, beta, drift=b),
    "inverse Gaussian": sr.InverseGaussianProcess(alpha, beta, drift=b),
}
for name, clock in CLOCKS.items():
    omega = y * clock.levy_density().expr.subs(x, y)
    paper.claim(
        f"Section 2, Theorem, {name} clock",
        [theorem(omega, size) for size in (1, 3)],
        [coefficient(clock, size) for size in (1, 3)],
        printed_as=THEOREM,
        derived_as="the coefficients of z and z^3 in log E z^N(1)",
    )
paper.not_transcribed("Section 2, proof of the theorem", "the brackets of the exponents cannot be read in the scan")

# Section 2, the example.

gamma = sr.Subordinator(alpha * sp.exp(-beta * x) / x)
exponent, c = gamma.laplace_exponent().expr, gamma.bunch_intensity().expr
count = sr.Compound(sr.Poisson(c * tau), gamma.bunch_sizes())

paper.claim("Section 2, Example: eta", -alpha * sp.log(1 - sp.I * w / beta), -exponent.subs(s, -sp.I * w))
paper.claim(
    "Section 2, Example: transform of Lambda(t)",
    (1 - sp.I * w / beta) ** (-alpha * tau),
    sp.exp(-tau * exponent.subs(s, -sp.I * w)),
)
paper.claim(
    "Section 2, Example: density of Lambda(t)",
    sr.FromDensity(beta ** (alpha * tau) / sp.gamma(alpha * tau) * x ** (alpha * tau - 1) * sp.exp(-beta * x))
    .laplace()
    .subs({s: w}),
    sp.exp(-tau * exponent.subs(s, w)),
    printed_as="beta^(alpha t) x^(alpha t - 1) e^(-beta x) / Gamma(alpha t)",
    derived_as="the law with the transform exp(-t Phi(s))",
)
paper.claim(
    "Section 2, Example: transform of N(t)",
    (beta / (beta + 1 - sp.exp(sp.I * w))) ** (alpha * tau),
    count.laplace().expr.subs(s, -sp.I * w),
    derived_as="the transform of the Poisson process of bunches",
)
paper.claim(
    "Section 2, Example: P(N(t) = k)",
    [sp.binomial(-alpha * tau, n) * (beta / (beta + 1)) ** (alpha * tau) * (-1 / (beta + 1)) ** n for n in (1, 2, 5)],
    [sr.SeriesCoefficient(count.laplace().expr.subs(sp.exp(-s), z), z, n) for n in (1, 2, 5)],
    printed_as="binomial(-alpha t, k) (beta / (beta + 1))^(alpha t) (-1 / (beta + 1))^k",
    derived_as="the Poisson process of bunches, at k = 1, 2 and 5",
)
paper.claim("Section 2, Example: c_k", alpha / (k * (beta + 1) ** k), gamma.bunch_weight(k))

# Section 2, the classical model, for a clock with E Lambda(t) = t.

claims, unit = sr.Exponential(mean=v_1), sr.GammaProcess(alpha, alpha)
paper.claim(
    "Section 2: E N(t)",
    1,
    sr.Compound(sr.Poisson(unit.bunch_intensity().expr * tau), unit.bunch_sizes()).mean(),
    correction=tau,
    printed_as="E N(t) = 1",
    correction_as="E N(t) = t",
    note="E Lambda(t) = t gives E N(t) = t, where the text has 1.",
)


def safety_loading(clock: sr.Clock) -> sp.Expr:
    """The premium less the expected claims in the classical model, per unit of operational time."""
    model = sr.SubordinatedPoisson(claims, clock, premium=v_1 + kappa).classical_model()
    return model.premium / model.intensity - model.claims.mean().expr


def sums(clock: sr.Clock) -> tuple[sp.Expr, sp.Expr]:
    """The sums of c_k and of k c_k."""
    return clock.bunch_intensity().expr, clock.mean().expr


c, points = sums(unit)
paper.claim(
    "Section 2: kappa_0",
    (v_1 + kappa - v_1 * points) / c,
    safety_loading(unit),
    printed_as="(v_1 + kappa - v_1 sum_k c_k k) / c",
    derived_as="the classical model of a gamma clock",
)

# Section 3. Given the draw omega, the clock is one of those above.

paper.claim(
    "Section 3: c_k(omega)",
    theorem(alpha * sp.exp(-beta * y), 2, start=1),
    CLOCKS["gamma"].bunch_weight(2),
    correction=theorem(alpha * sp.exp(-beta * y), 2),
    printed_as=THEOREM.replace("int_0", "int_1"),
    correction_as=THEOREM,
    note="The integral starts at 0, as in the theorem, where the text has 1.",
)
c, points = sums(gamma)
paper.claim(
    "Section 3: v_1(omega)",
    v_1 * points / c,
    sr.SubordinatedPoisson(claims, gamma, premium=1).classical_model().claims.mean(),
    printed_as="v_1 sum_k k c_k / c",
    derived_as="the mean amount of a bunch",
)
paper.claim(
    "Section 3: kappa_0(omega)",
    (v_1 * points / c + kappa - v_1 * points) / c,
    safety_loading(gamma),
    correction=(v_1 + kappa - v_1 * points) / c,
    printed_as="(v_1(omega) + kappa - v_1 sum_k c_k k) / c",
    correction_as="(v_1 + kappa - v_1 sum_k c_k k) / c",
    derived_as="the classical model of a gamma clock",
    note="The premium is v_1 + kappa for every omega, so the first term is v_1, where the text has v_1(omega).",
)

# Section 4. The Pólya process with exponential claims.

one = sr.Exponential(mean=1)


def polya(shape: sp.Expr | int, margin: sp.Expr) -> sr.MixedPoisson:
    return sr.MixedPoisson(one, sr.Gamma(shape, rate=shape), premium=1 + margin)


def big_gamma(end: sp.Expr, shape: sp.Expr, rate: sp.Expr) -> sp.Expr:
    return sp.lowergamma(shape, rate * end) / sp.gamma(shape)


def closed_form(shape: sp.Expr) -> sp.Expr:
    rate = shape - u / (1 + kappa)
    safe = (shape / rate) ** (shape + 1) * sp.exp(-u) / (1 + kappa) * big_gamma(1 + kappa, shape + 1, rate)
    return 1 - big_gamma(1 + kappa, shape, shape) + safe


density = y ** (h - 1) * h**h / sp.gamma(h) * sp.exp(-h * y)
paper.claim(
    "Section 4: the law of lambda",
    sp.Integral(density, (y, 0, sp.oo)),
    sr.Gamma(h, rate=h).cdf().subs({x: w}),
    correction=big_gamma(w, h, h),
    printed_as="P(lambda <= x) = int_0^oo y^(h-1) h^h e^(-h y) dy / Gamma(h)",
    correction_as="P(lambda <= x) = int_0^x y^(h-1) h^h e^(-h y) dy / Gamma(h)",
    note="The integral ends at x, where the text has infinity.",
)
paper.claim(
    "Section 4: the Poisson case",
    [sp.exp(-u * kappa / (1 + kappa)) / (1 + kappa), 1, 1],
    [sr.CramerLundberg(one, premium=1 + margin).ruin_probability() for margin in (kappa, 0, -1 / (1 + kappa))],
)
given = polya(h, kappa).given(lam)
paper.claim("Section 4: kappa_0(omega)", (1 + kappa - lam) / lam, given.loading)
paper.claim(
    "Section 4: psi given lambda",
    lam / (1 + kappa) * sp.exp(-(1 + kappa - lam) / (1 + kappa) * u),
    given.ruin_probability(),
)
CLOSED = (
    "1 - Gamma(1 + kappa, h, h) + (h / r)^(h+1) e^(-y_0) Gamma(1 + kappa, h + 1, r) / (1 + kappa),"
    " with r = h - y_0 / (1 + kappa)"
)
paper.claim(
    "Section 4: the closed form",
    closed_form(h),
    polya(h, kappa).ruin_probability(),
    assuming=[u < h * (1 + kappa)],
    printed_as=CLOSED,
    derived_as="the mean over lambda, in Kummer's function",
    note="The formula is 0/0 at y_0 = h (1 + kappa), and its rate r is negative beyond.",
)
paper.claim(
    "Section 4: the closed form with a negative rate, h = 2",
    closed_form(sp.Integer(2)),
    polya(2, kappa).ruin_probability(),
    assuming=[u > 2 * (1 + kappa)],
    printed_as=CLOSED,
    derived_as="the mean over lambda, in Kummer's function",
)

# The four tables, by kappa. The columns are the values of h, the last row is the limit, and ? is a lost cell.
# The scan merges the rows of Tables 1 and 2, whose figures are taken in order. In Table 1 it has two figures for the
# rows 0, 10 and 20, and at h = 2 one for the rows 30 and 40. In Table 2 its last column skips from 0.0016 to 0.0003.

SHAPES: tuple[int | str, ...] = (1, 2, 5, 10, 25, 50, 100, "oo")
TABLES = {
    "0": """
          0  0.6321  0.7293  0.8245  0.8749  0.9205  0.9437  0.9601  1.0000
         10  0.4042  0.4589  0.5236  0.5717  0.6380  0.6905  0.7429  1.0000
         20  ?       ?       ?       ?       ?       ?       ?       ?
         30  0.3801  ?       0.4696  0.4992  0.5379  0.5703  0.6077  1.0000
         40  0.3771  ?       0.4624  0.4890  0.5223  0.5495  0.5809  1.0000
         50  0.3752  0.4108  0.4580  0.4829  0.5128  0.5364  0.5635  1.0000
         60  0.3740  0.4150  0.4551  0.4787  0.5063  0.5275  0.5514  1.0000
         70  0.3731  0.4137  0.4530  0.4758  0.5017  0.5210  0.5425  1.0000
         80  0.3725  0.4128  0.4515  0.4735  0.4982  0.5161  0.5358  1.0000
         90  0.3720  0.4120  0.4502  0.4718  0.4954  0.5123  0.5305  1.0000
        100  0.3716  0.4114  0.4493  0.4704  0.4932  0.5092  0.5262  1.0000
         oo  0.3679  0.4060  0.4405  0.4579  0.4734  0.4812  0.4867  1.0000
    """,
    "0.1": """
          0  0.6065  0.6976  0.7858  0.8315  0.8713  0.8897  0.9008  0.9091
         10  0.3694  0.4080  0.4425  0.4588  0.4686  0.4663  0.4545  0.3663
         20  0.3512  0.3815  0.4009  0.4016  0.3847  0.3578  0.3186  0.1476
         30  0.3451  0.3725  0.3864  0.3812  0.3533  0.3151  0.2626  0.0595
         40  0.3420  0.3680  0.3791  0.3709  0.3278  0.2934  0.2340  0.0240
         50  0.3402  0.3653  0.3748  0.3648  0.3278  0.2806  0.2172  0.0097
         60  0.3390  0.3635  0.3719  0.3607  0.3215  0.2721  0.2064  0.0039
         70  0.3381  0.3623  0.3698  0.3578  0.3171  0.2661  0.1988  0.0016
         80  0.3375  0.3613  0.3683  0.3556  0.3137  0.2617  0.1933  ?
         90  0.3369  0.3605  0.3671  0.3539  0.3112  0.2583  0.1890  0.0003
        100  0.3365  0.3599  0.3661  0.3526  0.3091  0.2556  0.1857  0.0001
         oo  0.3329  0.3340  ?       0.3405  0.2910  0.2322  0.1504  0.0000
    """,
    "0.2": """
          0  0.5823  0.6670  0.7470  0.7864  0.8169  0.8280  0.8323  0.8333
         10  0.3376  0.3615  0.3686  0.3564  0.3180  0.2755  0.2305  0.1574
         20  0.3194  0.3350  0.3267  0.2988  0.2344  0.1709  0.1088  0.0297
         30  0.3133  0.3261  0.3126  0.2793  0.2064  0.1368  0.0717  0.0056
         40  0.3103  0.3216  0.3056  0.2698  0.1930  0.1213  0.0564  0.0011
         50  0.3084  0.3190  0.3014  0.2641  0.1853  0.1127  0.0486  0.0002
         60  0.3072  0.3172  0.2987  0.2604  0.1803  0.1073  0.0440  0.0000
         70  0.3064  0.3159  0.2967  0.2578  0.1768  0.1036  0.0411  0.0000
         80  0.3057  0.3150  0.2952  0.2558  0.1742  0.1009  0.0390  0.0000
         90  0.3052  0.3143  0.2941  0.2543  0.1722  0.0989  0.0375  0.0000
        100  0.3048  0.3137  0.2932  0.2531  0.1707  0.0973  0.0363  0.0000
         oo  0.3012  0.3084  0.2851  0.2424  0.1573  0.0844  0.0280  0.0000
    """,
    "0.3": """
          0  0.5596  0.6378  0.7090  0.7414  0.7628  0.7681  0.7692  0.7692
         10  0.3086  0.3194  0.3032  0.2691  0.2026  0.1502  0.1122  0.0765
         20  0.2905  0.2931  0.2624  0.2146  0.1297  0.0686  0.0304  0.0076
         30  0.2844  0.2844  0.2490  0.1972  0.1083  0.0477  0.0138  0.0008
         40  0.2815  0.2801  0.2425  0.1889  0.0987  0.0395  0.0088  0.0001
         50  0.2797  0.2775  0.2386  0.1840  0.0934  0.0353  0.0067  0.0000
         60  0.2785  0.2758  0.2361  0.1808  0.0900  0.0329  0.0056  0.0000
         70  0.2776  0.2766  0.2343  0.1786  0.0877  0.0312  0.0050  0.0000
         80  0.2770  0.2737  0.2329  0.1770  0.0860  0.0301  0.0046  0.0000
         90  0.2765  0.2730  0.2319  0.1757  0.0848  0.0292  0.0043  0.0000
        100  0.2761  0.2724  0.2311  0.1747  0.0837  0.0286  0.0041  0.0000
         oo  0.2725  0.2674  0.2237  0.1658  0.0754  0.0236  0.0028  0.0000
    """,
}

# By table, h and y_0.
MISPRINTS: dict[tuple[int, int | str, str], str] = {
    (1, 2, "50"): "0.4168",
    (2, 2, "oo"): "0.3546",
    (2, 25, "40"): "0.3373",
    (2, 100, "oo"): "0.1583",
    (4, 2, "70"): "0.2746",
}
ONE_UNIT_OFF: dict[tuple[int, int | str], str] = {
    (1, 10): "50",
    (1, 100): "30 40",
    (2, 5): "20",
    (2, 25): "30",
    (2, 50): "50 60 80 90 100",
    (2, 100): "30 40 60 70 80",
    (3, 2): "20",
    (3, 5): "60",
    (3, 25): "oo",
    (3, 50): "30 40 50 60 70 90",
    (3, 100): "20 30 40 50 60 70 80 90 100 oo",
    (4, 5): "20 100",
    (4, 10): "40 80",
    (4, 25): "0 30 90",
    (4, 50): "10 60 80 100 oo",
    (4, 100): "10 20 30 40 50 70 80 100",
}

for number, (margin, table) in enumerate(TABLES.items(), 1):
    rows = [line.split() for line in table.strip().splitlines()]
    for column, shape in enumerate(SHAPES, 1):
        mixing = sr.Constant(1) if shape == "oo" else sr.Gamma(shape, rate=shape)
        model = sr.MixedPoisson(one, mixing, premium=1 + sp.Rational(margin))
        ruin = model.ruin_probability()
        for row in rows:
            reserve, printed = row[0], row[column]
            label = f"Table {number}, h={shape}, y_0={reserve}"
            if printed == "?":
                paper.not_transcribed(label, "the cell is lost or cannot be read in the scan")
                continue
            paper.claim(
                label,
                printed,
                model.ruin_limit() if reserve == "oo" else ruin.subs({u: reserve}),
                correction=MISPRINTS.get((number, shape, reserve)),
                expect="rounding" if reserve in ONE_UNIT_OFF.get((number, shape), "").split() else None,
            )
