"""Series that help each other, while noise is still what differs from time to time.

neighbors   the option of that name: a cell borrows from the neighbours that are like it
panel       the option of that name: a common curve joins each series' baseline
panel_sums  what each series adds to that curve
loadings    how far each series follows it
"""
