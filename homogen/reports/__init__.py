"""The report on one image: what it computes, and its page."""
