"""What all subjects share.

arrays         array types, and conversion to what kernels take
compiler       how kernels are compiled, and how to write one
lanes          loops that take eight places at once
lane_types     how their arithmetic compiles
lane_indexing  how their reading and writing compiles
borrowing      arrays whose references are not counted
cache          the cache, in which a fault only costs time
crew           compiling side by side
workspace      the memory that batches reuse
vectors        sums, extremes and copies of one series, for use inside kernels
rows           the same for the rows of a batch, for use from Python
eigen          the eigenvectors of a small matrix
local_mean     the weighted moving average
estimates      an estimate with its error variance, and the blend of two
seeds          the entropy for the random numbers of one series
"""
