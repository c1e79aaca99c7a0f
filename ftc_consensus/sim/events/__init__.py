"""The faithful loop: whole robots, their watchdogs and their operator in virtual time."""
