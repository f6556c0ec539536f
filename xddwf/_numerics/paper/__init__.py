"""The estimator of Fryzlewicz, "Data-driven wavelet-Fisz methodology", whose values never change.

estimator    the entry, for any of the paper's options
haar_fisz    the kernels of its default, and the h that it thresholds with
wavelets     the transforms for any other wavelet
stabilising  the variance-stabilising transform of section 8

Numbers of sections and equations, here and in the other folders, are the paper's.
"""
