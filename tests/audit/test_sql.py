import re

import pytest

from tests.conftest import ROOT, cli


def test_the_documented_questions_have_answers(sample_store):
    questions = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/auditing.md").read_text(), re.DOTALL)
    assert len(questions) == 5
    for question in questions:
        assert cli("sql", "--store", sample_store, "--", question).stdout.count("\n") > 1, question


def test_a_view_covers_every_month_even_where_they_share_a_file(sample_store):
    def answer(question):
        return cli("sql", question, "--store", sample_store).stdout.splitlines()[1:]

    assert answer("SELECT month, count(*) FROM net_congestion_rents GROUP BY 1 ORDER BY 1") == [
        "2024-11,721",
        "2024-12,744",
    ]
    assert answer("SELECT count(DISTINCT month) FROM facilities") == ["2"]
    assert answer("SELECT month, amount FROM customer_charges") == []  # no month has that table
    assert answer("SELECT min(hour) FROM dam_prices") == ["2024-11-01T00:00:00-04:00"]


@pytest.mark.parametrize(
    "statement",
    [
        "DROP VIEW statement",
        "COPY statement TO '{}/out.csv'",
        "SELECT 1; SELECT 2",
        "SELECT * FROM read_text('{}/other.txt')",
        "SELEC",
    ],
)
def test_it_reads_the_store_and_nothing_else(sample_store, tmp_path, statement):
    (tmp_path / "other.txt").write_text("not in the store")
    assert "Refused" in cli("sql", statement.format(tmp_path), "--store", sample_store, status=1).stderr
    assert not (tmp_path / "out.csv").exists()
