import math
import random

from dispatcher.auction import Bidder, Call, Lot, Radio
from dispatcher.policies import make_policy
from tests.unit.dispatcher.scene import round_of
from twin_schema.core import Tally

NEW, CURRENT = 0, 1


def bid_of_a_reserved_vehicle(new_flagged, current_flagged):
    """It is free in 7 s, then 10 m from the new lot and 4 m from its own, all at 2 m/s.

    The only other vehicle is free in 20 s, 30 m from that lot.
    """
    reserved = Bidder(0, [10, 4].__getitem__, 2.0, True, 7.0, Lot(CURRENT, current_flagged))
    other = Bidder(1, [99, 30].__getitem__, 2.0, True, 20.0, None)
    bid = reserved.answer(Call(Lot(NEW, new_flagged), new_flagged, unengaged_only=False))
    if bid is None or bid.complete:
        return bid
    return reserved.add_opportunity_cost(bid, Radio([reserved, other], Tally("dispatch")))


def test_priority_against_none_bids_only_its_own_time():
    bid = bid_of_a_reserved_vehicle(new_flagged=True, current_flagged=False)
    assert (bid.amount, bid.successor) == (7 + 10 / 2, None)


def test_no_priority_against_none_bids_metres_with_the_opportunity_cost():
    bid = bid_of_a_reserved_vehicle(new_flagged=False, current_flagged=False)
    assert (bid.amount, bid.successor) == (10 + (30 - 4), 1)


def test_priority_against_priority_bids_time_with_the_opportunity_cost():
    bid = bid_of_a_reserved_vehicle(new_flagged=True, current_flagged=True)
    assert (bid.amount, bid.successor) == ((7 + 10 / 2) + (20 + 30 / 2) - (7 + 4 / 2), 1)


def test_no_priority_against_priority_makes_no_bid():
    assert bid_of_a_reserved_vehicle(new_flagged=False, current_flagged=True) is None


def auction(policy, costs, **options):
    round_ = round_of(costs, **options)
    pairs = make_policy(policy).assign(round_)
    return pairs, sum(write.amounts["bids"] for write in round_.tally.drain())


def test_karis_pro_reserves_a_delivering_vehicle_only_if_it_arrives_first():
    assert auction("karis-pro", [[30], [2]], free_in_s=[0, 20]) == ({1: 0}, 2)
    assert auction("karis-pro", [[30], [2]], free_in_s=[0, 40]) == ({0: 0}, 2)


def test_no_auction_is_held_without_an_idle_vehicle():
    assert auction("karis-pro", [[1], [2]], free_in_s=[5, 5]) == ({}, 0)
    assert auction("karis-pro-plus", [[1], [2]], free_in_s=[5, 5]) == ({}, 0)


def test_the_auctioneer_goes_down_the_list_until_it_wins():
    pairs, _ = auction("karis-pro", [[50, 5, 1], [1, 9, 1], [9, 9, 1]], free_in_s=[0, 5, 5])
    assert pairs == {1: 0, 0: 1}


def test_plus_saves_metres_until_the_deadline_is_near():
    scene = {"costs": [[30], [2]], "free_in_s": [0, 200]}
    assert auction("karis-pro-plus", **scene, requests=[{"deadline": 421}])[0] == {1: 0}
    assert auction("karis-pro-plus", **scene, requests=[{"deadline": 419}])[0] == {0: 0}


def test_a_reserved_mission_is_auctioned_anew_when_it_gets_its_flag():
    options = {"free_in_s": [0, 200], "current": [-1, 0], "requests": [{"deadline": 419}]}
    assert auction("karis-pro-plus", [[30], [2]], **options)[0] == {0: 0}


def test_plus_passes_a_mission_on_only_if_the_fleet_gains():
    assert auction("karis-pro-plus", [[5, 1], [8, 20]], current=[0, -1])[0] == {0: 1, 1: 0}
    assert auction("karis-pro-plus", [[5, 1], [30, 20]], current=[0, -1])[0] == {0: 0, 1: 1}
    assert auction("karis-pro-plus", [[5, 1], [math.inf, 20]], current=[0, -1])[0] == {0: 0, 1: 1}


def test_a_flagged_mission_displaces_an_ordinary_one():
    options = {"current": [0], "requests": [{}, {"deadline": 100}]}
    assert auction("karis-pro-plus", [[1, 50]], **options)[0] == {0: 1}


def test_version_two_finds_the_same_winners_with_far_fewer_bids():
    for seed in range(5):
        stream = random.Random(seed)
        costs = [[stream.uniform(1, 100) for _ in range(30)] for _ in range(40)]
        first, second = (auction(f"karis-pro-plus-v{version}", costs) for version in (1, 2))
        assert first[0] == second[0]
        assert second[1] < first[1] / 3
