"""A robot's lidar. Start at lidar.py. Points in the plane are complex numbers here: x + iy."""
