"""The problems: the cases under tests/cases, and seeded ones that nothing was tuned on."""

import json
import math
import random
import statistics
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"

Json = dict[str, Any]


class Case(NamedTuple):
    group: str
    name: str
    request: Json
    expected: Json

    @property
    def key(self) -> str:
        return f"{self.group}/{self.name}"

    @property
    def has_multiples(self) -> bool:
        return any(product.get("lotMultiple") for product in self.request["problem"]["products"])

    @property
    def seconds(self) -> float:
        return float(self.request.get("options", {}).get("timeLimit", "10s").removesuffix("s"))


def stored(*groups: str) -> list[Case]:
    return [
        Case(group, name, json.loads((CASES / group / f"{name}.json").read_text("utf-8")), expected)
        for group in groups
        for name, expected in json.loads((CASES / group / "expected.json").read_text("utf-8")).items()
    ]


def small_cases(seed: int) -> list[Case]:
    """Problems that can be proved. The one stored case that asks for the published method is left out."""
    cases = [c for c in stored("uniform", "line", "dated") if "method" not in c.request.get("options", {})]
    for products, load, setups in (3, 0.9, 10), (3, 1.2, 12), (4, 1.05, 9):
        request = uniform_line(seed, products, load, setups)
        cases.append(Case("seeded-uniform", f"m{products}-load-{load}-seed-{seed}", request, {}))
    for products, periods, runs in (3, 1, 2.5), (4, 1, 2.0), (2, 3, 1.5), (3, 2, 1.2):
        request = real_line(seed, products, periods, runs=runs)
        cases.append(Case("seeded-line", f"m{products}-k{periods}-seed-{seed}", request, {}))
    return cases


def large_cases(seed: int) -> list[Case]:
    seeded = [
        Case("seeded-large", f"m{products}-k{periods}-seed-{seed}", real_line(seed, products, periods), {})
        for products, periods in ((12, 1), (8, 3))
    ]
    return stored("uniform-large", "line-large") + seeded


def growth_cases(seed: int) -> list[Case]:
    """A usual line, the same grown along one axis or made harder in one way, and two of the largest."""
    lines = {"usual": real_line(seed, 10, 4)}
    for times in 3, 10:
        lines[f"products × {times}"] = real_line(seed, 10 * times, 4)
        lines[f"periods × {times}"] = real_line(seed, 10, 4 * times)
        lines[f"set-ups × {times}"] = real_line(seed, 10, 4, runs=2.0 * times)
    lines["changeover matrix"] = _with_families(real_line(seed, 10, 4))
    for name, field, share in ("minimum lots", "minLot", 0.7), ("coarse multiples", "lotMultiple", 0.2):
        lines[name] = real_line(seed, 10, 4)
        for product in lines[name]["problem"]["products"]:
            product[field] = round(share * statistics.mean(product["demand"]))
    lines["no pre-build"] = real_line(seed, 100, 12, prebuild=False)
    lines["largest"] = real_line(seed, 200, 12)
    return [Case("growth", name, request, {}) for name, request in lines.items()]


def uniform_line(seed: int, products: int, load: float, setups: int) -> Json:
    """A month whose set-up cost makes roughly `setups` set-ups the best number."""
    dice, hours = random.Random(f"{seed} {products} {load}"), 720
    shares = [dice.uniform(1, 3) for _ in range(products)]
    setup_cost = round(0.4 * hours * products / setups**2, 2)
    return {
        "problem": {
            "periods": [{"hours": hours, "interestRate": 0.01}],
            "products": [
                {
                    "id": f"P{p + 1}",
                    "demand": [round(hours * load * share / sum(shares))],
                    "materialCost": 100,
                    "setupCost": setup_cost,
                }
                for p, share in enumerate(shares)
            ],
        }
    }


def real_line(seed: int, products: int, periods: int, *, runs: float = 2.0, prebuild: bool = True) -> Json:
    """Months with a summer peak, in which a product is worth setting up for roughly `runs` times a month.

    Without `prebuild`, the line is less loaded and opens with over half a month of stock.
    """
    dice, hours, interest = random.Random(f"{seed} {products} {periods}"), 480, 0.006
    shares = [dice.uniform(1, 4) for _ in range(products)]
    load = 0.85 if prebuild else 0.7
    season = [1 - 0.2 * math.cos(2 * math.pi * (k + 0.25) / min(periods, 12)) for k in range(periods)]
    listed = []
    for p, share in enumerate(shares):
        rate, value = dice.choice([40, 60, 90, 120, 200]), dice.uniform(6_000, 18_000)
        work = hours * load * share / sum(shares)
        demand = [round(work * rate * x * dice.uniform(0.85, 1.15)) for x in season]
        listed.append(
            {
                "id": f"P{p + 1}",
                "demand": demand,
                "unitsPerHour": rate,
                "materialCost": round(value / rate, 2),
                "setupCost": round(interest * value * work / runs**2 * dice.uniform(0.25, 0.6), 2),
                "setupHours": round(0.08 * hours / (products * runs) * dice.uniform(0.5, 1.5), 3),
                "openingStock": 0 if prebuild else round(demand[0] * dice.uniform(0.6, 1.2)),
            }
        )
    problem = {"periods": [{"hours": hours, "interestRate": interest}] * periods, "products": listed}
    return {"problem": problem if prebuild else {**problem, "maxPrebuildHours": 0}}


def _with_families(request: Json) -> Json:
    """Three families of products. A changeover is half a set-up within a family, and double between two."""
    problem = request["problem"]
    problem["changeovers"] = []
    for (a, before), (b, after) in permutations(enumerate(problem["products"]), 2):
        factor = 0.5 if a % 3 == b % 3 else 2
        terms = {"cost": factor * after["setupCost"], "hours": factor * after["setupHours"]}
        problem["changeovers"].append({"fromProductId": before["id"], "toProductId": after["id"], **terms})
    return request
