"""Random and rough objectives, on other people's software."""
