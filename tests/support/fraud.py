"""Logins and payments, with farms of accounts on a few devices and rings that pay each other."""

import json
import random
from itertools import combinations

DAY, START = 86_400, 1_704_067_200
INPUTS = [
    {"fields": "src=account,dst=device,ts=time", "kinds": ["account", "device"]},
    {"fields": "src=account,dst=ip,ts=time", "kinds": ["account", "ip"], "where": "result == 'ok'", "factor": 0.25},
    {"fields": "src=payer,dst=payee,weight=amount,ts=time", "kinds": ["account", "account"]},
]


def records(seed, accounts=300, days=12, per_account=8):
    """Both kinds of record, in order of time. No two have the same time."""
    chance, found = random.Random(seed), []

    def log_in(day, account, device):
        ip = chance.choice([None, f"carrier{chance.randrange(3)}", *[f"home{account // 3}"] * 4])
        result = chance.choice(["ok", "ok", "ok", "denied"])
        found.append({"time": day, "account": account, "device": device, "ip": ip, "result": result})

    for _ in range(accounts * per_account):
        account = chance.randrange(accounts)
        log_in(chance.uniform(0, days), account, account if chance.random() < 0.7 else account // 3 * 3)
        if chance.random() < 0.5:
            payment = {"payer": account, "payee": account ^ chance.randrange(1, 8), "amount": chance.randint(1, 90)}
            found.append({"time": chance.uniform(0, days), **payment})
    for number, day in enumerate(range(1, days - 1, 3)):
        first = 10 * accounts + 100 * number
        for account in [*range(first, first + 15)] * 2:
            log_in(day + chance.random(), account, f"farm{number}")
        for payer, payee in combinations(range(first + 50, first + 58), 2):
            found.append({"time": day + chance.random(), "payer": payer, "payee": payee, "amount": 500})
    found.sort(key=lambda record: record["time"])
    return [each | {"time": START + int(each["time"] * DAY) + place} for place, each in enumerate(found)]


def flattened(found):
    """The edges that ``INPUTS`` mean, as tuples."""
    edges = []
    for each in found:
        if "payer" in each:
            edges.append((f"account:{each['payer']}", f"account:{each['payee']}", each["amount"], each["time"]))
            continue
        edges.append((f"account:{each['account']}", f"device:{each['device']}", 1, each["time"]))
        if each["ip"] and each["result"] == "ok":
            edges.append((f"account:{each['account']}", f"ip:{each['ip']}", 0.25, each["time"]))
    return edges


def write_lines(path, found):
    path.write_text("".join(json.dumps(each) + "\n" for each in found))
    return path


def write_settings(path, inputs=INPUTS, **options):
    """JSON's texts, numbers and lists are TOML's too."""
    tables = [options, *inputs]
    path.write_text("[[input]]\n".join("".join(f"{k} = {json.dumps(v)}\n" for k, v in t.items()) for t in tables))
    return path
