"""The verbs, and what each computes.

table       one record for each verb
mapping     mapping a verb's function over one array, and labelling its outputs
datasets    the same for the variables of a Dataset, and the nodes of a DataTree
cautions    the warnings of a call
estimates   the functions, outputs and memory of `smooth`, `volatility` and `fill`
binned      `spectrum` and `density`
transform   `stabilize` and its inverse
validation  `cross_validate`
"""
