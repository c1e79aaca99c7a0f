"""The paper: its laws, how they are sampled, agreement over links, and graphs."""
