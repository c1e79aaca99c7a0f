"""Two laws of your own. docs/guides/your-own-law.md explains them."""

import numpy as np

import ftc_consensus


@ftc_consensus.link_law
def saturated(gap, gain=1.0):
    return gain * np.tanh(gap)


class ProportionalIntegral(ftc_consensus.Law):
    def __init__(self, kp=2.0, ki=1.0):
        self.kp, self.ki = kp, ki

    def update(self, state, gap, total, dt):
        return state + dt * total(gap)

    def robot(self, error, state):
        return self.kp * error + self.ki * state
