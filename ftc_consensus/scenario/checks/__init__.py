"""Refusing a scenario whose parts are each legal, but do not fit together."""
