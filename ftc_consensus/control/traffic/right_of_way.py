"""Who gives way to whom.

The robot with longer to drive comes first, since the fleet waits for its last robot. That is only a
preference, and cannot settle every meeting. So a robot that gets no nearer makes a claim, and a
greater claim wins outright. One that stands in a claimant's way borrows its claim, so that those
behind it make way too. Where there is no room to make way, deadlock/ answers the claim.
"""

import numpy as np

from ...geometry.vectors import anyone, clipped, dot, indices, length
from ...safety.bodies import CLAIM, HOPS, Bodies, Sightings

NARROW_CLAIM = 1e4  # added to a claim that is made between two walls, so that others can tell
_PATIENCE, _STRIDES = 0.9, 12.5  # before a claim: s, and the time to drive so many strides
_SETBACK = 4.0  # strides, at most, that must be made good, so that to and fro is no progress
_HASTE = 3.0  # times as fast, at which patience runs out in a narrow place
_RETURNING = 0.4  # likewise, for a robot that is on its way back to its place
_RETURNING_WORTH = 1e-3  # of a usual claim, that such a robot's has
_WALLED_IN = 3.0  # times the patience
_IN_VAIN = 2.0  # times the patience, for which a useless claim is kept, and then let rest
_KEPT, _BORROWED = 3.0, 1.5  # s for which a claim, and a borrowed one, outlast their cause
_LANE = 2.0  # clearances ahead of a claimant that must be left free, and a second's drive
_TIE = np.array([[8.3e-4], [5.1e-4]])  # m that a direction adds to a way, so that no two claims tie
_MOST_HOPS = 12
# Another's delay counts e to this power for each s by which its drive is longer, within two powers.
_URGENCY, _LEAST_PRIORITY, _MOST_PRIORITY = 0.65, -1.6, 2.3
_UNYIELDING, _OUTRIGHT, _OVERRULED = 8.0, 400.0, 0.14  # with no intent; a better claim; a worse one


class RightOfWay:
    """Every `step`: `note_progress`, and then, among others, `borrow` and `claim_if_stuck`."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._step, self._speed = step, bodies.max_speed
        self._stride = bodies.radius / 2 + 2 * bodies.rest  # what counts as getting nearer
        self._patience = _PATIENCE + _STRIDES * self._stride / bodies.max_speed
        state = self._state = np.zeros((7, len(bodies.rest)))  # the next three lines are its rows
        self._gained, self._stuck = state[:2]  # m toward a stride, and patiences without one
        self._own, self.claimed_for = state[2:4]  # its own claim, and the s that this has left
        self._borrowed, self._hops, self._borrowed_for = state[4:]
        self._home = np.full_like(bodies.offset, np.inf)  # its target, when it was last there
        self._worth = np.zeros(len(bodies.rest))  # of the claim that each would make now
        self._narrow = np.zeros(len(bodies.rest), dtype=bool)
        self._last: np.ndarray | None = None

    @property
    def claim(self) -> np.ndarray:
        """Each robot's claim to go first: its own or a borrowed one, whichever is greater."""
        return np.maximum(self._own, self._borrowed)

    @property
    def is_borrowed(self) -> np.ndarray:
        """Whether the claim that each robot makes is another robot's."""
        return self._borrowed > self._own

    @property
    def is_walled_in(self) -> np.ndarray:
        """Whose claim has long been of no use, out in the open."""
        return (self._stuck > _WALLED_IN) & ~self._narrow

    @property
    def said(self) -> np.ndarray:
        """The CLAIM and HOPS of an intent."""
        return np.array([self.claim, self._hops * self.is_borrowed])

    def restart(self, rows: slice | np.ndarray) -> None:
        """Forget these robots' claims, and for how long they have been stuck."""
        self._state[:, rows] = 0

    def priority(self, seen: Sightings, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        """For each pair, what the other's delay counts for beside the owner's.

        `own` and `others` are the seconds that each has to drive.
        """
        priority = np.exp(clipped(_URGENCY * (others - own), _LEAST_PRIORITY, _MOST_PRIORITY))
        if anyone(self._narrow):  # no one pushes on there without a claim
            priority = np.where(self._narrow[seen.owner], np.maximum(priority, 1.0), priority)
        theirs = seen.intent[CLAIM]
        if anyone(theirs > 0) or anyone(self.claim):
            lead = self._lead(seen)
            priority = np.where(lead > 0, _OUTRIGHT, np.where(lead < 0, _OVERRULED, priority))
        return np.where(theirs >= 0, priority, _UNYIELDING)

    def note_progress(
        self, position: np.ndarray, gap: np.ndarray, pace: np.ndarray, narrow: np.ndarray
    ) -> None:
        """Count, in each robot's patience, how long it has gone without getting a stride nearer."""
        moved = position - (position if self._last is None else self._last)
        self._last, self._narrow, to_go = position, narrow, length(gap)
        gain, away = dot(moved, gap) / (to_go + 1e-300), to_go > self._stride / 2
        self._home = np.where(away, self._home, position + gap)
        returning = length(position + gap - self._home) < 2 * self._stride
        gained = np.maximum(self._gained + gain, -_SETBACK * self._stride)
        stuck = away & (gained < self._stride) & ~self.is_borrowed
        self._gained[:] = gained * stuck
        haste = np.where(returning, _RETURNING, np.where(narrow, _HASTE, 1.0)) * pace
        self._stuck[:] = (self._stuck + haste * self._step / self._patience) * stuck
        # One that has only left its place to make way comes last, or it would shut the way again.
        seconds = (to_go + dot(_TIE, gap[:2]) / (to_go + 1e-300)) * away / self._speed
        usual = seconds + NARROW_CLAIM * (narrow & away)
        self._worth = np.where(returning, _RETURNING_WORTH * seconds, usual)
        self.claimed_for[:] = np.maximum(self.claimed_for - self._step, 0.0) * away
        self._borrowed_for -= self._step
        self._borrowed *= self._borrowed_for > 0
        self.claimed_for *= ~self.is_borrowed
        self._own *= self.claimed_for > 0

    def borrow(
        self, seen: Sightings, toward: np.ndarray, way: np.ndarray, clearance: np.ndarray
    ) -> None:
        """Those in a claimant's lane outbid it, or borrow its claim.

        `toward` leads from the owner to the other robot, and `way` from there to its aim.
        """
        theirs, hops = seen.intent[CLAIM], seen.intent[HOPS]
        if anyone(self._borrowed):
            self._borrowed *= _is_still_made(seen, np.arange(len(self._own)), self._borrowed)
        if not anyone(theirs > 0):
            return
        to_go = length(way) + 1e-12
        ahead = -dot(toward, way) / to_go
        lane = np.minimum(to_go, _LANE * clearance + seen.max_speed)
        aside = length(toward + way * (np.minimum(ahead, lane) / to_go))
        in_lane = (ahead > 0) & (aside < clearance)
        lends = indices(in_lane & (self._lead(seen) > 0) & (hops < _MOST_HOPS))
        lends = lends[_is_still_made(seen, seen.owner[lends], theirs[lends])]
        owner = seen.owner[lends]
        self._claim(owner[(theirs[lends] < self._worth[owner]) & (self.claim[owner] == 0)])
        lends = lends[self._lead(seen)[lends] > 0]
        lends = lends[np.lexsort((-hops[lends], theirs[lends]))]  # the last for a robot counts
        owner = seen.owner[lends]
        self._borrowed[owner], self._hops[owner] = theirs[lends], hops[lends] + 1
        self._borrowed_for[owner] = _BORROWED

    def claim_if_stuck(self, hindered: np.ndarray) -> None:
        """Let `hindered` robots that get no nearer claim, with pauses if that is in vain."""
        hopeful = self._stuck % (2 * _IN_VAIN) < _IN_VAIN
        self.claimed_for *= hopeful  # at once, or the rest would be too short for another's turn
        if anyone(asks := hindered & hopeful & ((self._stuck > 1) | (self._own > 0))):
            self._claim(indices(asks))

    def _claim(self, who: np.ndarray) -> None:
        """A claim keeps its first value, so that the winner stays the winner."""
        self._own[who] = np.where(self._own[who] > 0, self._own[who], self._worth[who])
        self.claimed_for[who] = _KEPT

    def _lead(self, seen: Sightings) -> np.ndarray:
        """Above zero where the other's claim beats the owner's, and below where it loses."""
        claim, hops = self.said.take(seen.owner, axis=1)
        lead = seen.intent[CLAIM] - claim
        return np.where(lead == 0, hops - seen.intent[HOPS], lead)


def _is_still_made(seen: Sightings, who: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """Whether each of these robots has the maker of its claim in sight, still making it.

    Otherwise robots that have arrived would pass a dead claim round, and chase each other off.
    """
    made = seen.intent[HOPS] == 0
    pairs = seen.owner[made] + 1j * seen.intent[CLAIM, made]
    return np.isin(who + 1j * claims, pairs)
