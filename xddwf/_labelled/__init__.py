"""Layer 3: functions on labelled arrays. They hold no numerics."""
