"""Layer 2: reading archives of files."""
