"""Each table, number and sentence about a result, described once for every way of showing it."""
