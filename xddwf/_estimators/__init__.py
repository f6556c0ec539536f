"""Layer 4: estimators on NumPy arrays whose last axis is time."""
