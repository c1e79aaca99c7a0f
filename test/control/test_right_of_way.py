"""How long a claim holds, for one robot at the origin and the robots that it sees."""

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.assembly.controllers import controller_for
from ftc_consensus.safety.bodies import Sightings
from rigs.fleets import random_fleet

CLAIM = 7.0
CLAIMANT_AHEAD, CLAIMANT_ASIDE = ([0.3, 0], CLAIM, 0), ([0.3, 0.9], CLAIM, 0)
BORROWER_AHEAD, ARRIVED_ASIDE = ([0.3, 0], CLAIM, 1), ([0.3, 0.9], 0, 0)


def rules_of(profile):
    return controller_for([load(random_fleet(1, (profile,)))], robot=0).traffic.right_of_way


@pytest.fixture
def rules():
    return rules_of("turtlebot3_burger")


def step(rules, *others, to_go=0.0):
    """Each other robot is a position, a claim and its hops, and wants to drive along -x."""
    position, claims, hops = (np.array(column, float).T for column in zip(*others, strict=True))
    ones, way = np.ones(len(others)), np.zeros_like(position) + np.array([[-1], [0]])
    intent = np.vstack([claims, hops, position + way])
    owner = np.zeros(len(others), int)
    seen = Sightings(owner, position, 0 * way, 0 * ones, 0.1 * ones, 0.2 * ones, ones, intent)
    rules.note_progress(np.zeros((2, 1)), np.array([[to_go], [0]]), np.ones(1), np.zeros(1, bool))
    rules.borrow(seen, position, way, 0.27 * ones)
    rules.claim_if_stuck(np.array([to_go > 0]))
    return rules.claim[0]


def test_a_claim_is_borrowed_from_its_maker_or_through_another(rules):
    assert step(rules, BORROWER_AHEAD, CLAIMANT_ASIDE) == CLAIM and rules.said[1] == 2
    assert step(rules, CLAIMANT_AHEAD) == CLAIM and rules.said[1] == 1


def test_in_the_open_a_borrowed_claim_ends_with_its_makers(rules):
    assert step(rules, BORROWER_AHEAD, CLAIMANT_ASIDE) == CLAIM
    assert step(rules, BORROWER_AHEAD, ARRIVED_ASIDE) == 0
    assert step(rules, BORROWER_AHEAD) == 0


@pytest.mark.parametrize("profile", ["turtlebot3_burger", "jackal"])
def test_a_useless_claim_soon_rests_for_longer_than_another_waits_to_make_one(profile):
    rules = rules_of(profile)
    claims = [step(rules, ARRIVED_ASIDE, to_go=0.5) > 0 for _ in range(300)]
    made, dropped, again = np.flatnonzero(np.diff(claims))[:3] / 10
    assert made < 6 and dropped < 2.5 * made and again - dropped > 1.5 * made


def test_a_robot_that_only_drives_to_and_fro_makes_a_claim(rules):
    for tick in range(150):
        position = np.array([[0.08 * np.sin(tick / 5)], [0]])
        rules.note_progress(position, [[1], [0]] - position, np.ones(1), np.zeros(1, bool))
        rules.claim_if_stuck(np.ones(1, bool))
        if rules.claim[0]:
            break
    assert rules.claim[0] > 0
