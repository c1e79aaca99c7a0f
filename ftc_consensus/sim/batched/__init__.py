"""The fast loop: one controller for all the robots of many fleets."""
