"""Tables of shipments and returns, and tables that only look like them."""

import io

import pytest

import lifetest as lt


@pytest.mark.parametrize(
    "table",
    [
        "Month,Shipped,Feb,Mar,Apr\nJan,100,3,5,9\nFeb,120,,2,7\nMar,90,,,1",
        "Sold;2024-02;2024-03;2024-04;Total\n100;3;5;9;17\n120;0;2;7;9\n90;0;0;1;1",
        "Month,Shipped,Feb,Mar,Apr\nMar,90,,,1\nFeb,120,,2,7\nJan,100,3,5,9",
        "Shipped,P1,P2,P3\n90,,,1\n120,,2,7\n100,3,5,9",
        "Lot,Units shipped,1,2,3\nA,100,3,5,9\nB,120,2,7,*\nC,90,1,*,*\nTotal,310,6,12,9",
    ],
)
def test_warranty_tables(table):
    expected = lt.Sample([1, 2, 3], [6, 12, 9], [89, 111, 83], since=[0, 1, 2])
    found = lt.log_likelihood(lt.read(io.StringIO(table)), "weibull(1.5, 9)")
    assert found == pytest.approx(lt.log_likelihood(expected, "weibull(1.5, 9)"))


def test_row_labels_settle_the_age_after_a_month_without_shipments():
    data = lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr,May\nJan,100,2,6,9,13\nMar,80,,,,5"))
    assert dict(zip(data.time[data.removed > 0], data.removed[data.removed > 0], strict=True)) == {
        2: 75,
        4: 70,
    }


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("Months,Cracked,Still OK\n6,2,165\n12,5,160\n18,9,151", {}, "falls by the counts"),
        ("Months,Cracked\n6,2\n12,5\n18,9", {"inspections": "repeated"}, "no column counts"),
        ("Miles,Mode\n5,Seal\n7,Gear\n9,Censored", {"conditions": "Mode"}, "competing"),
    ],
)
def test_counts_and_modes_are_not_taken_for_single_failures(table, options, words):
    with pytest.raises(lt.DataError, match=words):
        lt.read(io.StringIO(table), **options)


def test_a_table_of_lives_is_no_warranty_table():
    assert lt.read(io.StringIO("Built,Hours,Failed\n2019,500,1\n2020,900,0")).n == 2


def test_faults_in_a_warranty_table():
    with pytest.raises(lt.DataError, match="line 3: under 'Mar'"):
        lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr\nJan,99,3,5,9\nFeb,120,,2?,7\nMar,9,,,1"))
    with pytest.raises(lt.DataError, match="line 2: 17 units came back, of 10"):
        lt.read(io.StringIO("Month,Shipped,Feb,Mar,Apr\nJan,10,3,5,9\nFeb,120,,2,7"))
