"""One whole robot with no I/O: messages and the time go in, and a command and messages come out."""
