"""From a fit to what the user gets at each reported time.

targets     which of those times lie on a reading, and which in a gap that is to be filled
nights      which lie at hours that were never seen
values      the entry for `smooth`: the estimate and its interval
errors      the estimate at those times, with its errors
components  its seasonal part, and the rest
filling     the entry for `fill`: the readings, predictions of the missing ones, and their totals
"""
