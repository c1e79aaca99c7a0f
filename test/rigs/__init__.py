"""What the tests share, and the benchmarks borrow."""
