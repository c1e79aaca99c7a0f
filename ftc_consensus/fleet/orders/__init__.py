"""The operator's end of each order, and the texts in which it travels."""
