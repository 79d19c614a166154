import pytest

from mspd.study.forecast import Cost
from mspd.study.wall_time import wall_seconds

SEARCHES = [Cost("search", 1, 3200, at_once=32)] * 10


@pytest.mark.parametrize(
    ("threads", "nodes", "cores", "expected"),
    [
        (1, 1, 1, 32000),
        (1, 9, 64, 3200),  # no search can use a second core
        (32, 5, 64, 100),
        (32, 1, 64, 500),  # two at a time
        (64, 10, 64, 100),  # a generation has only 32 rollouts
        (32, 10, 24, 200),  # 32 rollouts on 24 cores take two rounds
    ],
)
def test_wall_time_of_ten_searches(threads, nodes, cores, expected):
    found = wall_seconds(SEARCHES, {"search": threads}, nodes=nodes, cores=cores)
    assert found == pytest.approx(expected)


def test_stages_follow_each_other_and_start_up_is_not_shared():
    costs = [Cost("search", 1, 80, at_once=8, start_up=2), Cost("embed", 4, 40, start_up=8)]
    assert wall_seconds(costs, {"search": 8}, nodes=1, cores=8) == 12 + 12
