"""NYISO's posted files and gridstatus's exports, recognised by their header and turned into our feeds."""

from tccsettle.feeds.nyiso import constraints, contracts, outages, prices, tcc
from tccsettle.feeds.nyiso.daily import REPORTS
from tccsettle.feeds.nyiso.posting import Posting

POSTINGS = (*prices.POSTINGS, *constraints.POSTINGS, *outages.POSTINGS, *tcc.POSTINGS, *contracts.POSTINGS)

__all__ = ["POSTINGS", "REPORTS", "Posting"]
