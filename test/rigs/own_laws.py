"""Users' laws for the tests. Importing this registers them, and it also serves as a --law file."""

import numpy as np

from ftc_consensus import Law, link_law

FILE = __file__


@link_law
def straight(gap, gain=1.0):
    return gain * gap


@link_law
def tanh(gap, gain=1.0):
    return gain * np.tanh(gap)


@link_law
def lopsided(gap):
    return np.where(gap > 0, 2 * gap, gap)


@link_law
def fails_when_near(gap, within=1.0, how="raise"):
    near = (np.linalg.norm(gap, axis=1, keepdims=True) < within) & gap.any(axis=1, keepdims=True)
    if near.any() and how == "raise":
        raise ValueError("too near")
    return np.where(near, np.nan, 0.3 * gap)


class CopyOfAverage(Law):
    state_size = 1

    def __init__(self, lam, rho, gamma=1e-6):
        self.lam, self.rho, self.gamma = lam, rho, gamma

    def update(self, state, gap, total, dt):
        keep = np.exp(-self.lam * dt)
        squares = total((gap**2).sum(axis=1, keepdims=True))
        return keep * state + (1 - keep) * self.rho / self.lam * squares

    def link(self, gap, own, other):
        return (own + other) * gap / ((gap**2).sum(axis=1, keepdims=True) + self.gamma)


class PI(Law):
    name = "pi"

    def __init__(self, kp=2.0, ki=1.0):
        self.kp, self.ki = kp, ki

    def update(self, state, gap, total, dt):
        return state + dt * total(gap)

    def robot(self, error, state):
        return self.kp * error + self.ki * state
