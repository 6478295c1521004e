"""After any edits, runs and marks, a store that reuses work gives what one that never does."""

import random
from contextlib import contextmanager

import pytest

from pipelines.standing import standing_version
from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.ledger import marks
from tccsettle.ledger.round_copies import other_copies
from tccsettle.store.cache import StoreCache
from tccsettle.store.journal import LABELS
from tccsettle.store.store import Store
from tests.conftest import lines
from tests.savings import settle_without_dagster
from tests.toy import AWARDS, RIGHTS, Toy

MONTHS = Month(2024, 5).through(Month(2024, 7))
MODEL = "facility,from_bus,to_bus,reactance,kind"
OWNED = "facility,owner,share,valid_from,valid_to\nL1,North,1,,\n"
# Each file with the forms that it takes. The round has a model of its own, and its base case is cleared from its bids.
FORMS = {
    "reference/facilities": [f"{MODEL}\nL1,a,b,1,line\nL2,{ends},1,line\nL3,a,b,1,line" for ends in ("b,a", "a,b")],
    "reference/ownership": [
        OWNED + rows
        for rows in (
            "L2,South,1,,\nL3,West,1,,",
            "L2,South,1,,\nL3,East,1,,",
            "L2,South,1,,2024-05-31\nL2,East,1,2024-06-01,\nL3,West,1,,",
            "L2,South,1,,2030-12-31\nL2,East,1,2031-01-01,\nL3,West,1,,",
        )
    ],
    "reference/rights": [
        RIGHTS,
        *(
            f"{RIGHTS}\nR,grandfathered_tcc,Muni,A,B,6,{first},2031-12-31,North,"
            for first in ("2024-07-10", "2031-01-01")
        ),
    ],
    "auctions/six/awards": [f"{AWARDS}\n{holder},buy,A,B,60" for holder in ("Trader", "Dealer")],
    "auctions/six/outages": ["facility,cause\nL3,owner", "facility,cause\nL3,iso"],
    "settings.toml": ["dcr_threshold = 0", 'dcr_threshold = 0\n[surcharge_rate]\n"2024-07" = 0.1'],
    **{
        f"dam/{month}/outages": [
            f"facility,cause,start_time,end_time\n{row},{month}-01 00:00,{month}-01 01:00"
            for row in ("L3,owner", "L2,owner")
        ]
        for month in MONTHS
    },
}


def market(folder):
    toy = [Toy(folder, str(month)) for month in MONTHS][-1]
    toy.write("reference/interfaces", "interface,facility,direction", "I,L1,1", "I,L2,1")
    toy.add("reference/constraints", "D,I,,60")
    toy.replace("reference/constraints", "C,L1,,30", "C,L1,,100")
    toy.write("auctions/six/facilities", MODEL, *(f"L{n},a,b,1,line" for n in (1, 2, 3)))
    toy.write("auctions/six/binding", "constraint_id,shadow_price", "D,60")
    toy.write("auctions/six/bids", f"{AWARDS},price", "Trader,buy,A,B,200,60")
    for name, forms in FORMS.items():
        toy.write(name, forms[0])
    return toy


class Stores:
    def __init__(self, folder, patch):
        self.toy, self._patch = market(folder / "inputs"), patch
        self.reusing, self.fresh = (Store(folder / name, create=True) for name in ("reusing", "fresh"))

    @contextmanager
    def _no_reuse(self):
        with self._patch.context() as patch:
            patch.setattr(StoreCache, "get", lambda *_: None)
            patch.setattr("assets.seal.settles_the_same", lambda *_: False)
            yield

    def run(self, month):
        source = FolderSource(self.toy.folder)
        if not standing_version(self.reusing, month, Listings(source, StoreCache(self.reusing))[month]):
            assert not settle_without_dagster(source, self.reusing, month).refusal
        with self._no_reuse():
            assert settle_without_dagster(source, self.fresh, month).new

    def mark(self, month, label):
        outcomes = []
        for store in (self.reusing, self.fresh):
            try:
                if label == LABELS[1] or not store.marked(month, label):
                    marks.mark(store.version(month), label, None)
            except Refusal as refusal:
                outcomes.append("another copy" in str(refusal))
        return outcomes

    def statements(self, store):
        versions = {(month, None): store.version(month) for month in store.months()}
        versions |= {(month, label): store.marked(month, label) for month in store.months() for label in LABELS}
        return {key: lines(version["statement"]) for key, version in versions.items() if version is not None}


@pytest.fixture
def stores(tmp_path, monkeypatch):
    return Stores(tmp_path, monkeypatch)


def test_a_simulated_auction_is_cleared_again_when_an_interface_turns(stores):
    # I was L1 less L2, which carries nothing, so all 200 MW cleared. As L1 plus L2 it allows 90: ACR = 60 x (60 - 90).
    stores.run(MONTHS[0])
    stores.toy.write("reference/facilities", FORMS["reference/facilities"][1])
    stores.run(MONTHS[0])
    assert ("West", "auction_outage_charges", -1800) in lines(stores.reusing.version(MONTHS[0])["statement"])


@pytest.mark.parametrize("seed", range(3))
def test_any_history_gives_the_statements_of_the_same_history_with_no_reuse(stores, seed):
    rng, history = random.Random(seed), []
    for _ in range(24):
        month, action = rng.choice(MONTHS), rng.choice(["edit", "edit", "run", "run", "mark"])
        if action == "edit":
            name = rng.choice([*FORMS, "reference/ownership", "reference/ownership"])
            stores.toy.write(name, form := rng.choice(FORMS[name]))
            history.append((name, form))
        elif action == "run" or not stores.fresh.numbers(month):
            stores.run(month)
            history.append(("run", month))
        elif not stores.fresh.marked(month, LABELS[2]):
            label = rng.choice(LABELS[1:]) if stores.fresh.marked(month, LABELS[0]) else LABELS[0]
            history.append((label, month))
            assert stores.mark(month, label) in ([], [True, True]), history
        assert stores.statements(stores.reusing) == stores.statements(stores.fresh), history
    for month in MONTHS:  # and running each month brings every copy into line
        stores.run(month)
    assert stores.statements(stores.reusing) == stores.statements(stores.fresh) and not other_copies(stores.reusing)
