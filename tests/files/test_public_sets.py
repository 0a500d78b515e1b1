import pytest

from stream_ir.cli.reading import read_truth, read_votes
from stream_ir.settings import Settings
from tests.support.shared_data import shared_data


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("movielens-small/ratings.csv", (100_836, 610, 9_724)),
        ("movietweetings/ratings.dat", (100_000, 16_554, 10_506)),
        ("bitcoin-otc.csv", (35_592, 4_814, 5_858)),
        ("netflix-video.csv", (2_054, 26, 79)),
        ("vqeg-hd3.csv", (1_728, 24, 72)),
    ],
)
def test_public_ratings_read_with_no_flags(name, counts):
    votes = read_votes(shared_data(f"ratings/{name}"), Settings())
    assert (len(votes), len(set(votes.raters)), len(set(votes.objects))) == counts


def test_book_crossing_loses_its_zeros_only_to_a_scale():
    path = shared_data("ratings/book-crossing.csv")
    everything = read_votes(path, Settings())
    assert len(everything) == path.read_bytes().count(b"\n") - 1
    assert len(read_votes(path, Settings(scale="1..10"))) == (everything.values > 0).sum()


def test_gold_sets_read_in_full_with_no_flags():
    paths = sorted(shared_data("gold").glob("*/*.csv"))
    assert paths
    for path in paths:
        reader = read_truth if path.stem == "truth" else read_votes
        assert len(reader(path, Settings())) == path.read_bytes().count(b"\n") - 1, path
