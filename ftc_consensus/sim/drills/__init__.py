"""Random faults, and the referee who judges what comes of them."""
