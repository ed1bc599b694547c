"""Models for tests: small ones by hand, and random ones that use every feature."""

import random

from engine.model import model_from_dict, model_to_dict


def network(sources, stations, length=100, classes=(), **run):
    return model_from_dict(
        {
            "time_unit": "min",
            "classes": [{"name": name, "priority": n} for n, name in enumerate(classes)],
            "sources": [{"name": f"Source {n + 1}", "to": "A", **source} for n, source in enumerate(sources)],
            "stations": [{"name": chr(65 + n), **station} for n, station in enumerate(stations)],
            "run": {"length": length, **run},
        }
    )


def one_station(interarrival, length=100, warm_up=0, **station):
    return network([{"interarrival": interarrival}], [station], length, warm_up=warm_up)


def random_network(seed):
    """Half have whole-number times, so that many events fall on one instant."""
    rng = random.Random(seed)
    whole = rng.random() < 0.5
    names = [chr(65 + n) for n in range(rng.randint(1, 4))]
    classes = ["high", "mid", "low"][: rng.choice([0, 2, 3])]
    has_week = rng.random() < 0.4
    cramped = rng.random() < 0.15  # With little room and much routing, so that stations block each other.

    def maybe(chance, **values):
        return values if rng.random() < chance else {}

    def time(m):
        fixed = [f"const({m})", f"discrete(0: 0.2, {m}: 0.5, {m + 1}: 0.3)", f"empirical(1, {m}, {m + 1})"]
        varied = [f"exp({m})", f"uniform(0, {2 * m})", f"tri(0, {m}, {2 * m})", f"erlang({m}, 3)"]
        varied += [f"{family}({m}, {1.5 * m})" for family in ("gamma", "lognormal", "weibull", "hyperexp")]
        return rng.choice(fixed if whole else [*fixed, *varied, f"normal({m}, 2)"])

    def by_class(make):
        return {name: make() for name in classes} if classes and rng.random() < 0.4 else make()

    def steps(values):
        return [[at, rng.choice(values)] for at in sorted(rng.sample(range(0, 70, 5), rng.randint(1, 6)))]

    def targets():
        return rng.sample(names, min(len(names), rng.choice([1, 1, 2, 3])))

    def source():
        way = rng.choice(["interarrival", "interarrival", "rates", "times"])
        arrivals = {
            "interarrival": time(rng.randint(1, 4)),
            "rates": steps([0, 0.3, 1]),
            "times": [rng.randint(0, 65) for _ in range(20)],
        }
        shares = rng.choice([*classes, dict.fromkeys(classes, 1 / len(classes))]) if classes else None
        return {
            "to": targets(),
            "class": shares,
            way: arrivals[way],
            **maybe(0.3, batch="discrete(0: 0.1, 1: 0.5, 3: 0.4)"),
            **maybe(0.3 * (way != "times"), day_factor_cv=0.4),
            **maybe(0.3 * (way != "times"), rushes={"share": rng.choice([0.4, 1]), "length": 6, "every": 10}),
            **maybe(0.7 * (has_week and way == "rates"), rates_by_weekday={"tue": steps([0, 0.5, 2])}),
            **maybe(0.5 * isinstance(shares, dict), class_by_time=steps([*classes, {"high": 0.2, "mid": 0.8}])),
        }

    def station():
        servers = rng.choice([1, 1, 2, 3, 70, "inf", *([[*steps([0, 1, 2, 3]), [75, 1]]] * 3), [[0, 2], [40, 0]]])
        servers = 1 if cramped else servers
        discipline = rng.choice(["fifo", "lifo", "random", "priority", "priority"])
        routes = [
            {"to": targets(), "probability": 0.3, **maybe(0.3 * bool(classes), **{"class": "high"})}
            for _ in range(rng.randint(2 if cramped else 0, 3))
        ]
        return {
            "servers": servers,
            "service": by_class(lambda: time(rng.randint(1, 4) * (50 if servers == 70 else 1))),
            "discipline": discipline,
            "preempt": discipline == "priority" and rng.random() < 0.6,
            "shift_end": rng.choice(["finish", "resume", "restart"]),
            "routing": routes,
            **maybe(0.5, patience=by_class(lambda: time(rng.randint(2, 8)))),
            **maybe(0.3, balk_threshold=by_class(lambda: rng.choice(["tri(0, 2, 5)", "discrete(0: .2, inf: .8)"]))),
            **maybe(0.25, balk_wait=by_class(lambda: time(6))),
            **maybe(1 if cramped else 0.5, waiting_room=rng.randint(0, 1 if cramped else 3)),
            **maybe(0.3, retry={"probability": 0.5, "delay": time(3)}),
            **maybe(0.3 * (servers not in ("inf", 70)), breakdowns={"up": time(9), "repair": time(2)}),
            **maybe(0.25 * (servers != "inf"), staff_variation={"day_cv": 0.3, "row_cv": 0.2, "follows_demand": 0.8}),
            **maybe(0.3, ring=time(1)),
            **maybe(0.4, wrap_up=by_class(lambda: time(rng.randint(1, 2)))),
            **maybe(0.5, wrap_up_by_queue=[[1, 0.5], [3, 2]]),
            **maybe(0.3, service_by_time=steps([0.5, 1, 2])),
            **maybe(0.6 * (bool(classes) and discipline in ("fifo", "priority")), head_start={"mid": 3, "high": 1}),
            **maybe(0.5 * (has_week and servers != "inf"), servers_by_weekday={"tue": [*steps([0, 1, 4]), [75, 1]]}),
        }

    sources = [source() for _ in range(rng.randint(1, 3))]
    run = {"drain": rng.random() < 0.5, "warm_up": rng.choice([0, 10]), **maybe(0.3, lead_in=rng.choice([5, 30]))}
    if has_week:
        run["week"] = {"mon": [0, 60], "tue": rng.choice([[0, 60], [0, 40], [15, 50]])}
    model = network(sources, [station() for _ in names], 60, classes, **run)
    # Some last 24 hours, so that their lead-in is the day before.
    return model.replace(time_unit="h", run=_day_long(model.run)) if rng.random() < 0.15 else model


def random_network_with_teams(seed):
    """The same networks, with most of their servers moved into teams, and appointments for listed times."""
    rng, data = random.Random(f"teams {seed}"), model_to_dict(random_network(seed))
    shared = [station for station in data["stations"] if rng.random() < 0.85]
    data["teams"], data["day_factor_cv"] = [], rng.choice([0, 0.3])
    for station in shared:
        keys = ("servers", "servers_by_weekday", "staff_variation", "breakdowns")
        staff = {key: station.pop(key) for key in keys if key in station}
        data["teams"].append({"name": f"Team {station['name']}", "at_once": rng.choice([1, 1, 1, 2]), **staff})
    for station in shared:
        names = [team["name"] for team in data["teams"]]
        station["teams"] = rng.sample(names, rng.randint(1, min(3, len(names))))
        station["overflow_after"] = rng.choice([0, 0, 1, 2.5])
        station["service_by_team"] = {name: rng.choice([0.5, 2]) for name in station["teams"] if rng.random() < 0.3}
    for source in data["sources"]:
        if "times" in source and rng.random() < 0.7:
            source["booking"] = {"no_show": 0.2, "late_share": 0.4, "early": "empirical(0, 2, 9)", "late": "exp(4)"}
    return model_from_dict(data)


def with_a_team_each(model):
    """Each station's servers become a team of their own, and nothing else moves."""
    data = model_to_dict(model)
    data["teams"] = []
    for station in data["stations"]:
        staff = {key: station.pop(key) for key in ("servers", "servers_by_weekday") if key in station}
        station["teams"] = [f"Team {station['name']}"]
        data["teams"].append({"name": station["teams"][0], **staff})
    return model_from_dict(data)


def three_queues(rate=1.0, length=240, **run):
    """In minutes. Sales and Support have specialists, and those called Both answer all three queues."""
    queues = [
        ("Sales", 0.9, 5, ["Sales", "Both"]),
        ("Support", 1.6, 4, ["Support", "Both"]),
        ("Billing", 0.5, 3, ["Both"]),
    ]
    return model_from_dict(
        {
            "name": "Three queues",
            "time_unit": "min",
            "teams": [
                {"name": name, "servers": round(n * rate)} for name, n in (("Sales", 3), ("Support", 4), ("Both", 7))
            ],
            "sources": [{"name": f"{q} calls", "to": q, "rates": [[0, rate * own]]} for q, own, _, _ in queues],
            "stations": [
                {"name": q, "teams": teams, "service": f"exp({mean})", "patience": "exp(5)"}
                for q, _, mean, teams in queues
            ],
            "run": {"length": length, "drain": True, "opens": "08:00", **run},
        }
    )


def _day_long(run):
    week = run.week and {"mon": [0, 24], "tue": [0, 24]}
    return run.replace(length=24, week=week, lead_in=min(run.lead_in, 10))


def small_week(**station):
    """A desk in minutes from 08:00: busy on Monday, open for a short Saturday, and closed on Sunday."""
    source = {"rates": [[0, 0.5]], "rates_by_weekday": {"mon": [[0, 0.8]], "sat": [[0, 0.25]]}}
    week = {"mon-fri": [0, 600], "sat": [70, 310]}
    return network([source], [{"service": "exp(1)", **station}], 600, opens="08:00", drain=True, week=week)


def call_centre_week():
    """As a model that is built from a log: every key of the week, with rows by the hour."""
    shape = [0.3, 0.7, 1, 0.95, 0.8, 0.7, 0.85, 0.9, 0.7, 0.5, 0.35, 0.2]

    def rates(peak):
        return [[3600 * hour, round(peak * share, 4)] for hour, share in enumerate(shape)]

    def staff(peak):
        return [[3600 * hour, round(1.5 + peak * share, 2)] for hour, share in enumerate(shape)]

    source = {
        "name": "Calls",
        "to": "Agents",
        "class": {"Gold": 0.2, "New": 0.3, "Regular": 0.5},
        "class_by_time": [[0, {"Gold": 0.3, "New": 0.2, "Regular": 0.5}], [21600, {"New": 0.4, "Regular": 0.6}]],
        "rates": rates(0.05),
        "rates_by_weekday": {"mon": rates(0.065), "sat": rates(0.02)},
        "day_factor_cv": 0.08,
    }
    station = {
        "name": "Agents",
        "servers": staff(11),
        "servers_by_weekday": {"mon": staff(12.5), "sat": staff(4)},
        "staff_variation": {"day_cv": 0.05, "row_cv": 0.05},
        "service": "lognormal(180, 150)",
        "service_by_time": [[0, 1.05], [14400, 0.95]],
        "patience": "exp(300)",
        "ring": "const(5)",
        "wrap_up": {"Gold": "exp(40)", "New": "exp(30)", "Regular": "exp(20)"},
        "head_start": {"Gold": 90},
    }
    week = {"mon-thu": [0, 43200], "fri": [0, 36000], "sat": [3600, 21600]}
    return model_from_dict(
        {
            "name": "Service desk",
            "time_unit": "s",
            "classes": [{"name": name} for name in source["class"]],
            "sources": [source],
            "stations": [station],
            "run": {"length": 43200, "opens": "08:00", "drain": True, "week": week, "lead_in": 600},
            "doubt": "The model does not match the log: its waits are too short on Mondays from 18:00 to 20:00.",
        }
    )
