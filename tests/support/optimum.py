"""Capped scheduling problems in quarter-hours, and their exact optimum by HiGHS."""

import highspy
import numpy as np

from ems.control.devices.loads import Block
from ems.learning.arrays import FORBIDDEN


def random_problem(loads, seed):
    dice = np.random.default_rng(seed)
    price = 0.25 + 0.12 * np.sin(np.arange(96) / 8 + seed) + dice.normal(0, 0.02, 96)
    jobs = []
    for _ in range(loads):
        first = int(dice.integers(0, 40))
        size = {"kw": float(dice.choice([0.6, 1, 2, 2.2])), "slots": int(dice.integers(2, 10))}
        jobs.append(size | {"first": first, "end": first + int(dice.integers(36, 57))})
    return price, 2.4 + loads / 8 + dice.uniform(0, 0.6, 96), jobs


def jobs_of(loads):
    """From the loads of ../shared/peers/emhass_bench.py."""
    return [
        {"kw": w["w"] / 1000, "slots": w["dur"], "first": w["start"], "end": w["end"]}
        for w in loads
    ]


def blocks_of(price, jobs):
    blocks = []
    for job in jobs:
        cost = np.full(len(price), FORBIDDEN)
        bills = np.correlate(price[job["first"] : job["end"]], np.full(job["slots"], job["kw"] / 4))
        cost[job["first"] : job["first"] + len(bills)] = bills
        blocks.append(Block(job["kw"], cost, np.full(job["slots"], job["kw"])))
    return blocks


def least_cost(price, room, jobs, within=1e-4):
    """What no schedule can beat, `within` this share of the optimum. None if there is none."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("mip_rel_gap", within)
    drawn = [[] for _ in price]
    for job, block in zip(jobs, blocks_of(price, jobs), strict=True):
        starts = range(job["first"], job["end"] - job["slots"] + 1)
        chosen = [solver.addBinary(obj=block.cost[start]) for start in starts]
        solver.addConstr(solver.qsum(chosen) == 1)
        for start, variable in zip(starts, chosen, strict=True):
            for slot in range(start, start + job["slots"]):
                drawn[slot].append(job["kw"] * variable)
    for terms, most in zip(drawn, room, strict=True):
        if terms:
            solver.addConstr(solver.qsum(terms) <= most)
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getInfo().mip_dual_bound if solved else None
