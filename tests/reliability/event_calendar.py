"""Maintenance on condition the plain way, one event at a time, sharing no code with the product."""

import heapq
import math
import random


def dn_life(source, mean, cv):
    shape, y = mean / cv**2, source.gauss(0, 1) ** 2
    x = mean + mean / (2 * shape) * (mean * y - math.sqrt(4 * mean * shape * y + (mean * y) ** 2))
    return x if source.random() <= mean / (mean + x) else mean * mean / x


def run_calendar(draws, levels, period, hours):
    """Each element's failures and services, and the inspections. `levels` is by element number."""
    born, life = [0.0] * len(draws), [draw() for draw in draws]
    failures, services, inspections = [0] * len(draws), [0] * len(draws), 0
    calendar = [(end, element) for element, end in enumerate(life)]
    calendar += [(period, -1)] if levels else []
    heapq.heapify(calendar)

    def renew(element, now):
        born[element], life[element] = now, draws[element]()
        heapq.heappush(calendar, (now + life[element], element))

    while calendar[0][0] <= hours:
        now, element = heapq.heappop(calendar)
        if element < 0:
            inspections += 1
            heapq.heappush(calendar, (period * (inspections + 1), -1))
            for element, level in levels.items():
                if (now - born[element]) / life[element] >= level:
                    services[element] += 1
                    renew(element, now)
        elif now == born[element] + life[element]:  # else a service came first
            failures[element] += 1
            renew(element, now)
    return failures, services, inspections


def ten_elements_mtbf(runs, maintained, period, seed=1):
    source = random.Random(seed)
    draws = [lambda: dn_life(source, 10_000, 1)] * 10
    levels = dict.fromkeys(range(maintained), 0.5)
    failures = sum(sum(run_calendar(draws, levels, period, 175_200)[0]) for _ in range(runs))
    return 175_200 * runs / failures
