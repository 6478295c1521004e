"""NYISO's posted files and gridstatus's exports, recognised by their header and turned into our feeds."""

from tccsettle.feeds.nyiso import constraints, contracts, outages, prices, tcc
from tccsettle.feeds.nyiso.posting import Posting

POSTINGS = (*prices.POSTINGS, *constraints.POSTINGS, *outages.POSTINGS, *tcc.POSTINGS, *contracts.POSTINGS)
REPORTS = {
    "damlbmp_zone": "prices",
    "damlbmp_gen": "prices",
    "DAMLimitingConstraints": "binding",
    "outSched": "outages",
}

__all__ = ["POSTINGS", "REPORTS", "Posting"]
