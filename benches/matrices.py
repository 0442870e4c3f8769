"""Products of a step on Matrix Market files, beside GALAHAD's GLTR and SciPy's trust-krylov."""

import math

import numpy as np
import trsolve
from scipy.sparse.linalg import splu

from . import data
from .data import Csr, Vector
from .plain import Plain
from .report import Report, main, tally
from .subproblem import OUR_SLACK, Step, Subproblem, gltr, our_step, peer_count, trust_krylov

RADII = [0.1, 10.0]
TOLERANCE = 1e-6
ILL_CONDITIONED, ITS_PRODUCTS = "bcsstk18", 1000


def gradient(h: Csr) -> Vector:
    return np.random.default_rng(0).standard_normal(int(h.shape[0]))


def is_definite(h: Csr) -> bool:
    """By the signs of the pivots of a symmetric elimination."""
    if h.diagonal().min() <= 0:
        return False
    lu = splu(h.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return bool((lu.perm_r == lu.perm_c).all() and lu.U.diagonal().min() > 0)


def allowance(step: Step, convex: bool, theirs: float) -> float:
    """The most products that the target allows, given GLTR's."""
    if step.on_boundary:
        return 0.55 * theirs + 2 if convex else max(1.25 * theirs, theirs + 30)
    return (1.2 if convex else 2.5) * theirs


def compare(report: Report, names: list[str]) -> None:
    columns = "GLTR", "trust-krylov", "trsolve, `convex`", "trsolve", "again"
    report.table("Products:", "matrix", "radius", "step", *columns)
    holds, again = [], []
    within: dict[bool, list[bool]] = {True: [], False: []}
    for name in names:
        h = data.market(name)
        for radius in RADII:
            problem = Subproblem(name, Plain(h), gradient(h), radius, TOLERANCE)
            counts = [peer_count(peer, problem) for peer in (gltr, trust_krylov)]
            theirs = counts[0].products if counts[0] else math.inf
            cells = {True: "indefinite"}
            for convex in [True, False] if is_definite(h) else [False]:
                step = our_step(problem, convex=convex)
                holds.append(step.holds)
                again.append(step.products_again)
                within[convex].append(step.products <= allowance(step, convex, theirs))
                if not within[convex][-1]:
                    case = f"products on {name} at {radius:g}{', `convex`' if convex else ''}"
                    report.at_most(case, allowance(step, convex, theirs), step.products)
                unmet = "" if step.holds else f", unmet ({step.status})"
                cells[convex] = f"{step.products}{unmet}"
            report.row(
                name,
                f"{radius:g}",
                "boundary" if step.on_boundary else "interior",
                *(count.products if count else "not reached" for count in counts),
                *(cells[True], cells[False], step.products_again),
            )
    if holds:
        report.text(
            f"Recomputed, the tolerance holds in {tally(holds)} steps."
            f" Taking one again costs at most {max(again)} products."
        )
    report.always("the tolerance holds when recomputed", holds)
    report.always("with `convex`: 0.55 of GLTR's products plus 2 (inside, 1.2)", within[True])
    report.always("without: 1.25 of them or 30 more (inside, 2.5)", within[False])
    report.always("half the radius in 2 products", [products <= 2 for products in again])


def ill_conditioned(report: Report, name: str) -> None:
    h = data.market(name)
    g, root = gradient(h), np.sqrt(h.diagonal())
    # In the variables root·d the preconditioned problem is a plain one, for the referee.
    scaled = Plain(data.csr(h.multiply(1 / root).multiply(1 / root[:, None])))
    operator = trsolve.Operator(h)
    columns = "GLTR", f"trsolve, `max_products` {ITS_PRODUCTS}", "trsolve, diagonal preconditioner"
    report.table(f"Status and products on {name}:", "radius", *columns)
    truthful, solved = [], []
    for radius in RADII:
        problem = Subproblem(name, Plain(h), g, radius, TOLERANCE)
        count = peer_count(gltr, problem)
        step = our_step(problem, max_products=ITS_PRODUCTS)
        truthful.append(step.products <= ITS_PRODUCTS and step.holds == (step.status == "OK"))
        found = trsolve.step(operator, g, radius, tol=TOLERANCE, preconditioner="diagonal")
        status, d = found.status.name, found.x
        excess = Subproblem(name, scaled, g / root, radius, TOLERANCE).excess(root * d, OUR_SLACK)
        solved.append(status == "OK" and excess <= 1)
        ours = f"{step.status}, {step.products}", f"{status}, {found.products}"
        report.row(f"{radius:g}", count.products if count else "not reached", *ours)
    report.text(f"Recomputed, the tolerance holds in {tally(solved)} preconditioned steps.")
    report.always(f"{name}: a true status under `max_products`", truthful)
    report.always(f"{name}: solved with the diagonal preconditioner", solved)


def measure(report: Report) -> None:
    names = report.chosen(data.market_names())
    compare(report, [name for name in names if name != ILL_CONDITIONED])
    if ILL_CONDITIONED in names:
        ill_conditioned(report, ILL_CONDITIONED)


if __name__ == "__main__":
    main("matrices", measure)
