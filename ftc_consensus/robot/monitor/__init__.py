"""Watching how a robot moves and gets on, and wording the cause of any trouble."""
