"""Opening and saving whole scenario files, with all their checks and cautions."""
