"""What robots and their operator share: the fleet's state, presence, orders and peers."""
