"""Shows arrays that were read: as CSV, JSON, npy, a preview for the terminal, or a plot."""
