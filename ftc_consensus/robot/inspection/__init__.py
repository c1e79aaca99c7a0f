"""The judging behind `ftc check --live`: what is wrong with a lab, from listening to it."""
