"""Who did raise the price: each interval's departures, and the findings that they add up to."""
