"""Labels, dates, argument checks and loops that the topic packages share."""
