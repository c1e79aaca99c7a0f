"""From scenarios to controllers, for one robot or for many fleets side by side."""
