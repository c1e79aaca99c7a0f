"""The `consensus_state` messages between neighbours."""
