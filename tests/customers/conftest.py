import pytest

from tests.toy import figures

# MWh in every hour. Withdrawals come to 150, of which 10 are station power and 20 a CTS export.
UNITS = (
    "City,load,60,J1,con_edison",
    "Island,load,20,K1,lipa",
    "Plant,station_power,10,J1,con_edison",
    "Exporter,export,15,,",
    "Cts,cts_export,20,,",
    "Wheeler,wheel_through,25,,",
    "Plant,injection,100,,",
    "Cts,cts_injection,50,,",
)
YEARS = "year,iso_budget,estimated_mwh,estimated_cts_mwh,voltage_payments,voltage_adjustment,voltage_mwh"
RATES = "year,activity,rate,requirement"


class Customers:
    """Customers in the toy market's June, of 720 hours. The ISO's budget comes to $1 per MWh."""

    def __init__(self, toy):
        self.toy, self.folder = toy, f"customers/{toy.month}"
        toy.write("customers/reference/years", YEARS, "2024,1000,1000,400,600,-100,2000")
        toy.write("customers/reference/activity_rates", RATES, "2024,virtual,0.1,", "2024,tcc,0.05,")
        self.units(*UNITS)

    def write(self, feed, *lines):
        self.toy.write(f"{self.folder}/{feed}", *lines)

    def units(self, *rows):
        hourly = (f"{hour},{row}" for hour in self.toy.hours for row in rows)
        self.write("billing_units", "hour,customer,kind,mwh,subzone,district", *hourly)

    def costs(self, *rows):
        self.write("costs", "cost,amount,hour,day,subzone", *rows)

    def bills(self):
        """Each line's amounts by customer."""
        self.charges = self.toy.settle()["customer_charges"]
        return {line: figures(rows, "amount", "customer") for (line,), rows in self.charges.group_by("line")}


@pytest.fixture
def customers(toy):
    return Customers(toy)
