"""Simulated robots' intents. On real robots they travel with presence, so once in each beat."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined
from ...fleet.presence import INTENT_BEATS, beat_period
from ...geometry.vectors import indices
from ...safety.bodies import AIM
from ...scenario.model import Scenario

_STAGGER = 7  # ticks from one robot's beat to the next one's


class Intents:
    """What each robot said on its last few beats. A tick's intents leave with the next poses."""

    def __init__(self, fleets: Sequence[Scenario], lag: int) -> None:
        beats = joined(fleets, lambda s: np.full(s.size, beat_period(s.size)))
        self._period = np.maximum(np.round(beats * fleets[0].control.rate), 1).astype(np.intp)
        self._phase = joined(fleets, lambda s: np.arange(s.size)) * _STAGGER % self._period
        self._depth = INTENT_BEATS + 2 + lag // int(self._period.min())
        self._said = np.full((AIM + fleets[0].dimensions, self._depth, len(beats)), np.nan)

    def speaking(self, tick: int) -> np.ndarray:
        """Whose beat it is."""
        return (tick - self._phase) % self._period == 0

    def post(self, intents: np.ndarray, tick: int) -> None:
        """Keep the columns of those whose beat is at this tick."""
        due = indices(self.speaking(tick))
        self._said[:, tick // self._period[due] % self._depth, due] = intents[:, due]

    def last_beats(self, robots: np.ndarray, tick: int) -> np.ndarray:
        """The ticks of these robots' beats that still count, newest first."""
        period = self._period[robots]
        return (
            tick - (tick - self._phase[robots]) % period - np.arange(INTENT_BEATS)[:, None] * period
        )

    def said(self, robots: np.ndarray, beat: np.ndarray, tick: int) -> np.ndarray:
        """What each said on that `beat`; NaN if that is too long before `tick`."""
        period = self._period[robots]
        said = self._said.reshape(len(self._said), -1)
        said = said.take(beat // period % self._depth * len(self._period) + robots, axis=1)
        return np.where((beat > 0) & (tick - beat < INTENT_BEATS * period), said, np.nan)
