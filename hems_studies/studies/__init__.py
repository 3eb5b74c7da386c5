"""What-if studies: many runs, saved as they arrive."""
