"""`tune` on pooled metrics, and its table of answers."""

from pathlib import Path

import pandas as pd
from helpers import hop, write

import rsgsim
from rsgsim import figures
from rsgsim.present.views import presenters_under

# Saturated links under round robin each send C / n, and C is 1 or 2. So all get 0.22 up to four links, and then half.
CELL = {
    "topology": {"type": "single-hop"},
    "channel": {"type": "constant", "rate": {"choice": [1, 2]}},
    "groups": {"users": {"count": 4, "arrivals": {"type": "saturated"}, "satisfied": "throughput >= 0.22"}},
    "policy": {"type": "round-robin"},
    "run": {"slots": 840, "warmup": 60, "replications": 1, "instances": 3},
}


def test_the_largest_number_of_users_is_found_and_stored(rsgsim_cli):
    question = ["--vary", "groups.users.count", "--within", "3..6", "--require", "users.satisfied >= 90%", "--largest"]
    outcome = rsgsim_cli("tune", write(CELL), *question)
    assert "groups.users.count = 4; users satisfied at least 93%, over 12 instances" in " ".join(outcome.out.split())
    (row,) = pd.read_csv("results/net/tuned.csv").to_dict("records")
    assert (row["value"], row["outcome"], row["instances"], row["users.satisfied"]) == (4, "met", 12, 1)
    assert "| 4 |" in rsgsim_cli("table").out
    (spec,) = figures.specs_of(presenters_under(Path("results"), figures.DRAWN_TABLES))
    assert spec.groups[0][0].title == "largest groups.users.count with users.satisfied >= 90%"


def test_a_count_with_too_few_links_for_a_narrow_interval_does_not_end_the_search():
    """All are satisfied up to nine users. The 12 instances of a precise trial show 90% only from three users on."""
    users = CELL["groups"]["users"] | {"count": 1, "satisfied": "throughput >= 0.105"}
    question = {"vary": "groups.users.count", "require": "users.satisfied >= 90%", "largest": True}
    assert rsgsim.tune(CELL | {"groups": {"users": users}}, **question)["value"].tolist() == [9]


def test_answers_to_other_questions_stay_until_the_model_changes(rsgsim_cli):
    def ask(limit, *changes):
        question = ["--vary", "arrivals.rate", "--within", "0.1..0.11", "--require", f"throughput >= {limit}"]
        rsgsim_cli("tune", "net.yaml", *question, "--largest", *changes)
        return pd.read_csv("results/net/tuned.csv")["outcome"].tolist()

    write(hop([0.1], run={"slots": 3000, "warmup": 0}, packet_bytes=125))
    assert ask(0.01) == ask(0.01) == ["met"] and ask(5) == ["met", "not reached"]
    assert ", in Mbit/s | 0.11 |" in (printed := rsgsim_cli("table").out) and "| not reached |" in printed
    assert ask(5, "--set", "channel.rate=2") == ["not reached"]
    assert "needs random networks" in rsgsim_cli("tune", "net.yaml", "--minimize", "throughput_p5").err
