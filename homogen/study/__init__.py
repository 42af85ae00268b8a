"""Studies: one file that compares any methods on one problem."""
